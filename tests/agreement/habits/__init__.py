"""The known ways in which each make's feed differs from its own tables."""

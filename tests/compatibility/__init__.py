"""What each release promised and stored."""

"""Starts ribtide, and the servers and routers that the end-to-end tests run it against."""

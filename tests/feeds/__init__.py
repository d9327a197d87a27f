"""Generators of BMP feeds. With tests/ on the import path, run one as `python -m feeds.NAME`."""

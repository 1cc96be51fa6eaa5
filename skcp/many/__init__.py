"""One detector over many series."""

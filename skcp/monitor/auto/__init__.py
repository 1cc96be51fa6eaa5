"""The default monitor."""

"""The control chart of order statistics."""

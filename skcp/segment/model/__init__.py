"""Changes in how a target depends on its features."""

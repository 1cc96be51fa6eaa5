"""The published tests for a change at an unknown position, and their segmenters."""

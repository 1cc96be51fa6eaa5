"""Arrival processes whose rate changes."""

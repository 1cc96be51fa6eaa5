"""The effect of an action on a known date."""

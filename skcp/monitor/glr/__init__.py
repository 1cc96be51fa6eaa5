"""The likelihood-ratio monitor and its thresholds."""

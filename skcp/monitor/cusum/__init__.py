"""The CUSUM monitor, its run lengths and its thresholds."""

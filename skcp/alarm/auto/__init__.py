"""The alarm with nothing to tune."""

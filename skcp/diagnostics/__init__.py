"""Checks of a series' noise, and of a fit against its assumptions."""

"""Stretches and single rows that leave a baseline and return to it."""

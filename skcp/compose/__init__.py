"""Estimators that wrap a detector."""

"""The structural model: its regressors, filter, fit, scan, forecast and calibration."""

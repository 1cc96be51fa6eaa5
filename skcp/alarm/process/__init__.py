"""ARMAX and SETARX processes: their fits, forecasts and chances of a crossing."""

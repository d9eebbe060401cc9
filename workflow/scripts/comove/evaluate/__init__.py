"""Recursive out-of-sample evaluation of forecasts."""

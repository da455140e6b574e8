"""Curves, Rt, forecasts and their scores."""

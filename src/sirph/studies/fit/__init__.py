"""Fitting a model to reports."""

"""Compartmental epidemic models and their laws."""

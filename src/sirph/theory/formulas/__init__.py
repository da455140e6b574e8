"""The laws as formulas in the user's names."""

"""The machine code that runs those tables."""

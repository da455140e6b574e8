"""Verifies certificates by exact algebra. It shares no code with the search, and trusts nothing that it says."""

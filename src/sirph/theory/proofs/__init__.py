"""Theorems about a model with symbols only: `search` proposes certificates, and `checker` alone decides."""

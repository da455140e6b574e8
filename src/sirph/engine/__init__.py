"""Expressions to vector machine code. Knows no epidemiology."""

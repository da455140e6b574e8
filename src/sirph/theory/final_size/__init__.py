"""How a closed epidemic ends: the final-size relation, and the invariants behind it."""

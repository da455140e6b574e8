"""What counts as converged, as 0 and as the same. A law and its batched twin take these from here, and so agree."""

NEWTON_STEPS = 60
LONGEST_LOG_STEP = 2.0
CONVERGED = 1e-9
"""Newton's last step, relative to the state."""
BALANCED = 1e-9
"""A state's slope at an equilibrium, relative to all that enters and leaves it."""
DUST = 1e-13
"""What rounding leaves in an empty class, relative to the fullest."""
SAME_STATE = 1e-6
NEUTRAL = 1e-14
"""A real part that decides nothing, relative to the largest eigenvalue."""
EXPOSURE_CONVERGED = 1e-8
"""Newton's last step toward a final size. The next would be lost in rounding."""

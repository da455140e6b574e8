"""Laws of dwell times, as phase-type laws."""

"""Many parameter sets at once: by formula where one applies, else by simulation."""

"""The statistics and numerics of estimation, which know nothing of models."""

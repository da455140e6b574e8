"""From the names to estimate to the best point."""

"""Statistics of replicate estimates, and of point sets."""

"""Functions on the unit cube: integrands, and options priced on simulated paths."""

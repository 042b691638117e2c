"""Nested time grids: the bias of time steps, the choice of substeps, and multilevel Monte Carlo."""

"""Finds where an integrand's mass lies on its infinite ranges, and fits a map that suits it."""

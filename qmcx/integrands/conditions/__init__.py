"""Looks for the rare side of each condition in an integrand's expression."""

"""Finding where an integrand's mass lies on its infinite ranges, and a map that suits it."""

"""Maps from the unit cube to an integrand's own coordinates: limits, or the laws of inputs."""

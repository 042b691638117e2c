"""Maps from the unit cube to an integrand's own coordinates, given by limits or distributions."""

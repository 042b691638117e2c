"""Functions to integrate: from the catalogue, an expression or Python, on their domains."""

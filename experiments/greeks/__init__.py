"""Greeks against reference values, and how often their intervals cover them."""

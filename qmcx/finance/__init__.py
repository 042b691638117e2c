"""Options: markets, models and contracts, and the methods that only a price can use."""

"""Reference prices for every model and contract, and a run that holds qmcx to them."""

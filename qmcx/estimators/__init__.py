"""Estimators turn evaluations into one estimate for each replicate. `qmcx.registry` lists them."""

"""Stages prepare a problem before it is measured, often from pilots. `qmcx.registry` lists them."""

"""Writes, reads and compares stored results. Nothing here runs a user's code."""

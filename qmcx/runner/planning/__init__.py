"""Decides what to compute for a cell and when to stop, and turns the outcome into rows."""

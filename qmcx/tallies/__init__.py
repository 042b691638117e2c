"""Tallies reduce evaluations to summaries of bounded size, which are merged in a fixed order."""

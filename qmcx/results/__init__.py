"""The stored format: write, read, compare. Nothing here runs a user's code."""

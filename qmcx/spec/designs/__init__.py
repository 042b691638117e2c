"""Writes the points for a simulator that qmcx cannot call, and reads the file that comes back."""

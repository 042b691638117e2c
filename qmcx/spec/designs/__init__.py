"""For a simulator that qmcx cannot call: the points to run, and the file that comes back."""

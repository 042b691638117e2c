"""Changes of variable that wrap any problem. They act on normal scores, and keep every mean."""

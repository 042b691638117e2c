"""Changes of variable around any problem. They work on normal scores, and keep every mean."""

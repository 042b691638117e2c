"""`method: auto`: rule methods out by structure, race the rest, and try remedies."""

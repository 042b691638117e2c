"""Whether a wrong interval is flagged, and a sound one left alone."""

"""The functions that users give to be integrated: expressions, or Python code."""

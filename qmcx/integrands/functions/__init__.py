"""What is integrated, when the user gives it: expressions, or a Python function."""

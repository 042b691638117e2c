"""What is kept of the evaluations. Each tally is bounded in size and merges in order."""

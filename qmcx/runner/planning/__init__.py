"""What to compute: a cell's plan, when it has gone far enough, and its rows."""

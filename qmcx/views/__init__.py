"""Results as tables, verdicts, figures and the HTML report."""

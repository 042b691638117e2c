"""The five papers' studies, rerun. `python -m experiments.papers` rewrites README.md here."""

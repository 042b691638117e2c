"""The five papers' studies, rerun. `python -m experiments.papers` rewrites docs/papers.md."""

"""qmcx beside its peers. `python -m experiments.benchmarks` prints the tables."""

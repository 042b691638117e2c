"""Sizes past which input is refused at once. Each sampler may add narrower limits of its own."""

SPEC_BYTES = 1_000_000
NESTING = 20
SPEC_VALUES = 100_000  # with aliases expanded
CELLS = 50_000
POINTS = 2**40  # N, and skip + N
REPLICATES = 1_000_000  # m, and m times strata
STORED_REPLICATES = 10_000_000  # over all cells
DIMENSION = 100_000
ASSETS = 1_000
PCA_STEPS = 4_096
TRAINED_DIMENSION = 1_024  # under `importance` and `construction: gradient`
STRATA = 10_000
STATISTICS = 100  # listed in a spec
INDICES = 1_000  # inputs times outputs, under sensitivity
SKETCHES = 10_000  # m times strata, where quantiles are asked for
SKETCH_VALUES = 4_000_000  # kept by a cell for its quantiles
DESIGN_ROWS = 2**20  # in a simulator's file: about what a spreadsheet holds
DESIGN_VALUES = 20_000_000  # its rows times inputs
OUTPUTS = 1_000
CORRELATED_INPUTS = 1_000
INFINITE_RANGES = 200
SAMPLE_ROWS, SAMPLE_BYTES = 1_000_000, 100_000_000  # of an empirical law's file
EXPRESSION_LENGTH = 10_000
TEXT_LENGTH = 200
WORKERS = 1_024

# An integral, by three samplers. A list where one value belongs runs each value in turn.
# `qmcx list` shows what else can be written here.

integrand:
  expr: "sin(x1) * x2^2"          # or `python: model.py:loss`, or `name: keister`
  bounds: [[0, pi], [0, 3]]       # a range for each of x1, x2, ...; `inf` is allowed
  exact: 18                       # leave it out if it is unknown

sampler: [mc, bfs, "sobol:owen"]  # name or name:variant; see `qmcx list samplers`
N: 4096                           # points in a replicate; a list gives rates of convergence
m: 32                             # replicates; their spread gives the error bar
seed: 0

# tolerance: {abs: 1e-4}          # double N until the interval is this narrow

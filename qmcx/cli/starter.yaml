# A qmcx spec. A list where one value belongs is a sweep; `qmcx list` shows every name and key.

integrand:
  expr: "sin(x1) * x2^2"          # or `python: model.py:loss`, or `name: keister`
  bounds: [[0, pi], [0, 3]]       # or `inputs: [{dist: norm}, {dist: expon}]`
  exact: 18                       # leave it out if it is unknown

# An option can stand beside the integrand, or instead of it:
# option:
#   type: asian
#   spot: 100
#   strike: [90, 100, 110]
#   rate: 5%
#   volatility: 20%
#   maturity: 1
#   steps: 12

sampler: [mc, bfs, halton, sobol] # name or name:variant
N: [1024, 4096, 16384]            # points in a replicate
m: 32                             # replicates; their spread gives the error bar
seed: 0

# estimator: antithetic
# tolerance: {abs: 1e-4}          # with one N: grow it until the interval is this narrow

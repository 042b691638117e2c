# The price and Greeks of an Asian call on twelve monthly fixings.
# `qmcx list options` and `qmcx list models` show what else can be written here.

option:
  type: asian
  right: call
  spot: 100
  strike: 100                     # a list, such as [90, 100, 110], prices each strike
  rate: 5%
  volatility: 20%
  maturity: 1                     # in years
  steps: 12                       # equally spaced dates
  greeks: [delta, vega]

sampler: "sobol:owen"             # a list, such as [mc, sobol], compares samplers
N: 16384                          # paths in a replicate
m: 32                             # replicates; their spread gives the error bar
seed: 0

# method: auto                    # in place of `sampler`: let qmcx pick the best method
# tolerance: {abs: 0.001}         # double N until the interval is this narrow

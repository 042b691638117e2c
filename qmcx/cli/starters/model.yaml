# A model with uncertain inputs: how far does a steel cantilever bend under its load?
# `qmcx list distributions` and `qmcx list statistics` show what else can be written here.

integrand:
  label: deflection in mm
  expr: "1000 * load * length^3 / (3 * E * I)"     # or `python: model.py:deflection`
  inputs:
    load: {dist: normal, mean: 1000, sd: 100}      # N
    E: {dist: lognormal, mean: 210e9, sd: 10e9}    # Pa
    length: {dist: uniform, low: 1.95, high: 2.05} # m
  params: {I: 2e-6}                                # constants; a list runs each value in turn

statistics: [mean, sd, "quantile:0.95"]            # add `sensitivity` to see which inputs matter
sampler: "sobol:owen"
N: 16384                                           # points in a replicate
m: 32                                              # replicates; their spread gives the error bar
seed: 0

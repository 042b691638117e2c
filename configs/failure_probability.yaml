# A bar in tension fails when its stress passes its strength: how likely is that?
integrand:
  label: stressed bar
  expr: "R < F / (1e-4 * pi)"                   # 1 on failure; the section is 1e-4 pi square metres
  inputs:
    R: {dist: lognormal, mean: 3e6, sd: 3e5}    # the yield strength, Pa
    F: {dist: normal, mean: 750, sd: 50}        # the load, N
  exact: 0.0291981946248                        # by quadrature over F
sampler: [mc, lhs, sobol]
N: 2^14
m: 32

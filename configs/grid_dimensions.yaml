# The hybrid paper's grid, UWAN and Monte Carlo against dimension, on a concave integrand.
integrand: genz_gaussian
dimension: [1, 2, 3, 4, 6, 12]
sampler: [grid, uwan, mc, hybrid]
N: 4096
m: 100
seed: 1

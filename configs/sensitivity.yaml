# Which inputs matter? Sobol's indices of the Ishigami function, by Monte Carlo and by Sobol points.
# x3 has no effect alone, but a large one together with x1.
integrand: ishigami
statistics: [mean, sd, sensitivity]
sampler: [mc, sobol]
N: 4096
m: 32
seed: 1

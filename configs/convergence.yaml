# How fast the error falls with N on a smooth integrand.
integrand: genz_gaussian
dimension: 3
sampler: [mc, bfs:exact, halton, sobol:owen]
N: [256, 1024, 4096, 16384, 65536]
m: 64
seed: 1

# The main samplers on random instances of Genz's six families of test functions.
integrand: {suite: genz, instances: 5}
dimension: [2, 5, 10]
sampler: [mc, halton, sobol:owen, sobol:order2, lattice:tent]
N: 2^12

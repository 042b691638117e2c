# The main samplers on random instances of Genz's six families of test functions.
integrand: {suite: genz, instances: 10}
dimension: [2, 5, 10]
sampler: [mc, halton, sobol:owen, sobol:order2, lattice:tent]
N: [2^8, 2^10, 2^12]

# The BFS paper's four one-dimensional integrals.
integrand: [exp, circle, nested_root, trig]
sampler: [mc, halton, bfs]
N: [1000, 10000, 100000]
m: 40
seed: 1

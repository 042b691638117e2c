# The BFS paper's study of 1 to 15 dimensions.
integrand: paraboloid
dimension: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
sampler: [mc, halton, bfs]
N: [10000, 100000]
m: 40
seed: 1

# The BFS paper's open questions: 20 dimensions, and grids that discard less.
integrand: paraboloid
dimension: [2, 3, 9, 15, 20]
sampler: [mc, halton, bfs, bfs:cube, bfs:nearest, bfs:exact]
N: [1000, 10000]
m: 200
seed: 1

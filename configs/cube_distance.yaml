# The mean distance of two points in a cube, from the BFS paper's notebooks.
integrand: cube_distance
sampler: [mc, halton, bfs, "bfs:exact"]
N: [10000, 100000]
m: 40
seed: 1

# The BFS paper's European call, on ten-step paths.
option:
  type: european
  right: call
  spot: 50
  strike: 50
  rate: 0.1
  volatility: 0.3
  maturity: 1
  steps: 10
sampler: [mc, halton, bfs]
normal: [box_muller, moro]
construction: sequential
N: 10000
m: 40
seed: 1

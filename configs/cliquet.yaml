# A five-year cliquet on 100: each year's return counts between 0 and 8%, and the sum is at least 16%.
option:
  type: custom
  label: cliquet
  payoff: 100 * max(sum(clip(S / lag(S, S0) - 1, local_floor, local_cap)), global_floor)
  params: {local_floor: 0, local_cap: 8%, global_floor: 16%}
  spot: 100
  rate: 3%
  volatility: 25%
  maturity: 5
  steps: 5
  exact: 17.29122  # by convolution
sampler: [mc, sobol]
construction: [sequential, bridge]
N: 4096
m: 32
seed: 1

# A coin shows 7 heads in 20 throws. Under a uniform prior, what is its chance of heads?
integrand:
  label: coin
  expr:
    evidence: p^7 * (1 - p)^13
    first: p^8 * (1 - p)^13
    second: p^9 * (1 - p)^13
  bounds: {p: [0, 1]}
  derived:
    posterior_mean: first / evidence
    posterior_sd: sqrt(second / evidence - (first / evidence)^2)
  exact:  # the posterior is the beta law with parameters 8 and 14
    evidence: 1 / 1627920
    posterior_mean: 4 / 11
    posterior_sd: sqrt(8 * 14 / (22^2 * 23))
sampler: [mc, sobol:owen]
N: 1024
m: 32
seed: 1

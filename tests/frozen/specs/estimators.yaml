# Every estimator but multilevel, which has a spec of its own.
integrand: {expr: exp(x1 * x2), control: {expr: x1 * x2, mean: 0.25}}
option: {spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, steps: 4, label: asian}
estimator: [mean, antithetic, control, stratified, adaptive, median]
sampler: [mc, sobol]
N: 320
m: 4

# Every statistic beyond the mean.
integrand:
  - ishigami
  - {label: beam, expr: {stress: load / area, weight: 3 * area}, inputs: {load: {dist: lognormal, mean: 10, sd: 2}, area: {dist: uniform, low: 1, high: 2}}, derived: {ratio: stress / weight}}
option: {spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, steps: 4, label: asian}
statistics: [mean, sd, 'quantile:0.9', 'cvar:0.9', sensitivity]
N: 512
m: 4

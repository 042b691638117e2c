# A three-year note on the worst of three assets. In the first year that the worst is at or above
# its start, the note repays 100 and 8 for each year. If that never happens it repays 100 at
# maturity, or the worst's own level if that is below 70.
option:
  type: custom
  label: worst_of_autocall
  cashflows: >
    (lag(cummax(S >= S0), 0) == 0)
    * where(S >= S0, 100 + coupon * t, (t == T) * where(S < knock_in * S0, 100 * S / S0, 100))
  params: {coupon: 8, knock_in: 70%}
  assets: [{volatility: 20%}, {volatility: 25%}, {volatility: 30%}]
  spot: 100
  correlation: 0.5
  combine: min
  rate: 3%
  dividend: 1%
  fixings: [1, 2, 3]
sampler: [mc, sobol]
construction: [bridge, pca]
N: 16384
m: 32
seed: 1

# The limit of the sup-Wald statistic with `dimension` parameters: square these quantiles.
# At 0.95, Estrella (2003) has 8.86, 11.87, 14.31 and 27.48.
name: sup-wald
seed: 2003
model:
  type: weighted_bridge
  gamma: 0.5
  eta: 0.15
sweep:
  dimension: [1, 2, 3, 10]
samples: 4e6
quantiles: [0.9, 0.95, 0.99]

# Critical values of the weighted CUSUM test for two weights, in a few seconds.
name: quickstart
seed: 1
model:
  type: weighted_bridge
sweep:
  gamma: [0.25, 0.45]
samples: 1e7
quantiles: [0.9, 0.95, 0.99]

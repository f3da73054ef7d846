# Critical values of the weighted CUSUM test at a level of one in a billion, beside the solver's.
name: extreme-quantile
seed: 1
model:
  type: splitting
  process: {type: weighted_bridge}
  alpha: 1e-9
sweep:
  process.gamma: [0, 0.25, 0.45]
samples: 20

# Monitoring by moving sums, until `horizon` times the length of the history.
name: moving-sum-monitoring
seed: 2000
model:
  type: moving_sum
sweep:
  bandwidth: [0.25, 0.5, 1]
  horizon: [2, 4, 6, 8, 10]
samples: 1e7
quantiles: [0.9, 0.95, 0.975, 0.99]

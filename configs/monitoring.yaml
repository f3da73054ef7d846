# Critical values for sequential monitoring: the quantiles of sup |W(t)|/t^gamma.
name: monitoring
seed: 2004
model:
  type: weighted_motion
sweep:
  gamma: [0, 0.15, 0.25, 0.35, 0.45, 0.49]
samples: 4e6
quantiles: [0.9, 0.95, 0.99]

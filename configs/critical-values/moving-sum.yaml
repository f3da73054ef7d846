# The MOSUM test: a bridge for least-squares residuals, and a motion for recursive ones.
name: moving-sum
seed: 1995
model:
  type: moving_sum
sweep:
  bridge: [true, false]
  bandwidth: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]
samples: 2e7
quantiles: [0.9, 0.95, 0.975, 0.99]

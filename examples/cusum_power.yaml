# The size (shift 0) and the power of the weighted CUSUM test at 5%, for three kinds of noise.
seed: 2026
model:
  type: cusum_power.py:cusum_test
  n: 200
sweep:
  errors: [normal, t3, ar]
  shift: [0, 0.2, 0.4, 0.6, 0.8, 1]
samples: 2e4

# Critical values of the Dickey–Fuller test with a constant, for n observations.
seed: 1979
model:
  type: dickey_fuller.py:dickey_fuller
sweep:
  n: [25, 50, 100, 250]
samples: 1e6
quantiles: [0.01, 0.05, 0.1]

# How often a one-sided Gaussian CUSUM chart raises a false alarm within a year, at three thresholds.
name: false-alarm
seed: 1
model:
  type: false_alarm
  process: {type: gaussian_cusum, horizon: 365}
sweep:
  threshold: [5, 10, 15]
samples: 20

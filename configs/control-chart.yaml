# The threshold of a two-sided Gaussian CUSUM that raises a false alarm in one year of a thousand.
name: control-chart
seed: 1
model:
  type: splitting
  process:
    type: gaussian_cusum
    horizon: 365
    reference: 0.5
    sides: 2
  alpha: 0.001
samples: 20

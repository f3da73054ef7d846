# Critical values of the weighted CUSUM statistic for short Gaussian series.
# As n grows, the 0.95-quantile rises towards the limit law's 2.0008.
name: finite-sample
seed: 1898
model:
  type: finite_sample_cusum
  gamma: 0.25
  sigma: sample
sweep:
  n: [10, 20, 50, 100, 500]
samples: 1e6
quantiles: [0.9, 0.95, 0.99]

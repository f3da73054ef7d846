# Critical values of sup Σ λ_j B_j² for a change in the mean of curves.
# The weights are the eigenvalues of the curves' covariance: here the first ten of a Brownian bridge, 1/(πj)².
name: functional
seed: 2018
model:
  type: bridge_squares
  weights: [0.10132, 0.02533, 0.01126, 0.00633, 0.00405, 0.00281, 0.00207, 0.00158, 0.00125, 0.00101]
samples: 5e5
quantiles: [0.9, 0.95, 0.99]

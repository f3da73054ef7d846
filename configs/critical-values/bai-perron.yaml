# Bai and Perron's sup F(k) and UDmax at the usual trimming. Dimensions go up to 10.
name: bai-perron
seed: 1998
model:
  type: multiple_breaks
  eta: 0.15
  breaks: 5
sweep:
  dimension: [1, 2, 3]
samples: 1e7
quantiles: [0.9, 0.95, 0.975, 0.99]

# Bai and Perron's sup F(k) and UDmax at the other trimmings. UDmax is over all the breaks of a case.
name: bai-perron-trimmings
seed: 2003
model:
  type: multiple_breaks
cases:
  - {eta: 0.05, breaks: 9}
  - {eta: 0.1, breaks: 8}
  - {eta: 0.2, breaks: 3}
  - {eta: 0.25, breaks: 2}
sweep:
  dimension: [1, 2, 3]
samples: 1e6
quantiles: [0.9, 0.95, 0.975, 0.99]

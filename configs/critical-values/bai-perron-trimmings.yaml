# Bai and Perron's sup F(k) and UDmax at the other trimmings. UDmax is over up to five breaks, where they fit.
name: bai-perron-trimmings
seed: 2003
model:
  type: multiple_breaks
cases:
  - {eta: 0.05, breaks: 5}
  - {eta: 0.1, breaks: 5}
  - {eta: 0.2, breaks: 3}
  - {eta: 0.25, breaks: 2}
sweep:
  dimension: [1, 2, 3]
samples: 5e5
quantiles: [0.9, 0.95, 0.975, 0.99]

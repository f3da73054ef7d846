# The supremum of a Brownian motion from 100 points a path, beside its exact law.
# The adaptive sampler meets it. The equidistant one falls short by about 0.5826/√n, and is flagged for that.
name: brownian-motion
seed: 1990
model:
  type: brownian_motion
cases:
  - {sampler: exact}
  - {sampler: adaptive, n: 100}
  - {sampler: equidistant, n: 100}
samples: 1e5
quantiles: [0.5, 0.95]

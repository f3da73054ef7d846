# Theorems 7 and 9 of Franke et al.: the strong error for a Brownian motion, against the path's exact supremum.
name: franke-strong-error-motion
seed: 20201112
model:
  type: strong_error
  process: {type: brownian_motion}
cases:
  - process.sampler: adaptive
    n: [10, 20, 30, 50, 70, 100, 150, 200, 300, 500]
  - process.sampler: equidistant
    n: [10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000]
samples: 1e4

# Figures 2 and 3 of Franke et al.: the run time and the strong error of A_n^ad and A_n^eq.
name: franke-strong-error
seed: 20201112
model:
  type: strong_error
  process: {type: weighted_bridge}
cases:
  - process.sampler: adaptive
    process.gamma: 0.25
    n: &few [10, 20, 50, 100, 200, 300, 500, 700, 1000, 1500, 2000]
  - process.sampler: adaptive
    process.gamma: 0.45
    n: *few
  - process.sampler: equidistant
    process.gamma: 0.25
    n: &many [10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000, 50000, 100000, 200000]
  - process.sampler: equidistant
    process.gamma: 0.45
    n: *many
samples: 1000

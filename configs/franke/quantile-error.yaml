# Figures 4 and 5 of Franke et al.: the error of Q_ε at q = 0.95 against ε and against the run time,
# with the corrected sampler as a third curve. The paper too has 100 replications.
name: franke-quantile-error
seed: 20201112
model:
  type: quantile_error
  process: {type: weighted_bridge}
  q: 0.95
cases:
  - process.sampler: adaptive
    process.gamma: 0.25
    tolerance: [0.05, 0.03, 0.02, 0.01, 0.007, 0.005]
    extrapolate: [0.002, 0.001]
  - process.sampler: adaptive
    process.gamma: 0.45
    tolerance: [0.05, 0.03, 0.02, 0.01, 0.007, 0.005]
    extrapolate: [0.002, 0.001]
  - process.sampler: equidistant
    process.gamma: 0.25
    tolerance: [0.1, 0.07, 0.05, 0.03, 0.02, 0.01]
    extrapolate: [0.003, 0.001]
  - process.sampler: equidistant
    process.gamma: 0.45
    tolerance: [0.2, 0.15, 0.1, 0.07, 0.05, 0.04]
    extrapolate: [0.01, 0.001]
  - process.sampler: corrected
    process.gamma: 0.25
    tolerance: [0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
  - process.sampler: corrected
    process.gamma: 0.45
    tolerance: [0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
samples: 100

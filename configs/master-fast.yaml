# The master computation of Franke et al., section 5.2, with the corrected sampler. Its store takes 3.2 GB.
name: master-fast
seed: 20201112
model:
  type: weighted_bridge
  sampler: corrected
sweep:
  gamma: [0.25, 0.45]
samples: 4e8
quantiles: [0.95]
confidence: 0.99

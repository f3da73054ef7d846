# The master computation of Franke et al., section 5.2, with their own algorithm. It is meant for a cluster:
#     bbdist submit configs/master.yaml --scheduler ADDRESS
name: master
seed: 20201112
model:
  type: weighted_bridge
  sampler: adaptive
  n: 1000
sweep:
  gamma: [0.25, 0.45]
samples: 4e8
quantiles: [0.95]
confidence: 0.99

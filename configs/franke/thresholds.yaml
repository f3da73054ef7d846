# Example 5 and Figure 1 of Franke et al.: critical values by Q_eps with the adaptive sampler.
#     bbdist plot results/franke-thresholds.zarr --kind threshold
name: franke-thresholds
seed: 20201112
model:
  type: weighted_bridge
  sampler: adaptive
sweep:
  gamma: [0, 0.25, 0.45]
tolerance: 1e-2
quantiles: [0.95]

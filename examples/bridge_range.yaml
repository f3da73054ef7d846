# Kuiper's law from grids of at most 1,000 points: bbdist fit results/bridge_range.zarr --over n --powers 0.5,1
seed: 1960
model:
  type: bridge_range.py:bridge_range
sweep:
  n: [16, 24, 40, 64, 125, 250, 999]
samples: 1e7
quantiles: [0.9, 0.95, 0.99]

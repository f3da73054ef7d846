# A response surface for the Dickey–Fuller test: bbdist fit results/dickey_fuller_surface.zarr --over n
seed: 2010
model:
  type: dickey_fuller.py:dickey_fuller
sweep:
  n: [20, 25, 30, 40, 50, 75, 100, 150, 250, 500]
samples: 2e6
quantiles: [0.01, 0.05, 0.1]

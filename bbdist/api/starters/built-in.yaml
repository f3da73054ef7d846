# A bbdist experiment. Run it with:  bbdist run THIS_FILE

# The same seed gives the same samples. Without one, a seed is drawn and recorded in the store.
seed: 1

# What to simulate: sup w(t)|B(t)| for a Brownian bridge B,
# with the weight w(t) = (t(1 - t))^-gamma on eta < t < 1 - eta.
model:
  type: weighted_bridge
  eta: 0
  # The default sampler is the fastest. For the adaptive algorithm of Franke et al., add:
  # sampler: adaptive
  # n: 1000

# One case for each value. Add a value later, and only the new case is computed.
sweep:
  gamma: [0.25, 0.45]

# Give one budget. Raise samples later, and only the new ones are computed.
samples: 1e6
# half_width: 1e-3    # sample until each interval is this narrow on either side
# tolerance: 1e-2     # the paper's Q_eps: 1/tolerance^2 samples, with a pilot to choose n if the sampler has one

quantiles: [0.9, 0.95, 0.99]
confidence: 0.95

# The samples go to results/<name>.zarr, where the name is this file's. To change either:
# name: my-experiment
# store: results/my-experiment.zarr

# A bbdist experiment with a simulation of your own. Run it with:  bbdist run THIS_FILE

# The same seed gives the same samples, however many workers share them.
seed: 1

# The file, relative to this one, and the function in it. Parameters that stay fixed go beside `type`.
model:
  type: simulation.py:t_test

# One case for each combination. Add a value later, and only the new cases are computed.
sweep:
  n: [10, 30]
  shift: [0, 0.25, 0.5, 1]

# Raise samples later, and only the new ones are computed.
samples: 1e4
# half_width: 0.005      # in its place: sample until each interval is this narrow on either side
# max_failures: 0.001    # the share of samples that may raise an exception or give NaN
# common_random_numbers: [shift]    # the same data for each shift, which makes power curves smooth

# One file for all variables of a chunk. Without this line, each variable is a zarr array of its own.
layout: table

# Each number gets its mean and its standard deviation, and each truth value its rate.
statistics: [mean, sd]
quantiles: []            # such as [0.025, 0.975]

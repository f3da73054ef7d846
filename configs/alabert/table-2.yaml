# Alabert and Caballero, Table 2: the mean error of n equidistant or random points, on the bridges from
# (0, 0) to (1, 1) and to (1, 0).
name: alabert-table-2
seed: 2017
model:
  type: nonadaptive_optimisation
sweep:
  end: [1, 0]
  strategy: [equidistant, random]
  n: [2, 4, 8, 16, 32, 64]
samples: 6e5
chunk_size: 100000
quantiles: []

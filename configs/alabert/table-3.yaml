# Alabert and Caballero, Table 3: the mean error of n equiprobable points, on the bridge from (0, 0) to (1, 1).
name: alabert-table-3
seed: 2017
model:
  type: nonadaptive_optimisation
  strategy: equiprobable
  end: 1
sweep:
  n: [2, 4, 8, 16, 32, 64]
samples: 6e5
chunk_size: 100000
quantiles: []

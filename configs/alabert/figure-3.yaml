# Alabert and Caballero, Figure 3: where the minimum lies (the variable argmin).
name: alabert-figure-3
seed: 2017
model:
  type: conditioned_bridge
  times: [0, 0.2, 0.5, 0.8, 1]
  values: [0, 0.06, 0.16, 0.26, 0.2]
samples: 1.5e6

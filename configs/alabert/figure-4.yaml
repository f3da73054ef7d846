# Alabert and Caballero, Figure 4: where the minimum of two equal bridges lies (the variable argmin).
# For each bridge alone it would be uniform.
name: alabert-figure-4
seed: 2017
model:
  type: conditioned_bridge
  times: [0, 0.5, 1]
  values: [0, 0, 0]
samples: 1.5e6

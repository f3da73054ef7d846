# Alabert and Caballero, Figure 2: the law of the minimum through five equidistant zeros.
name: alabert-figure-2
seed: 2017
model:
  type: conditioned_bridge
  times: [0, 0.25, 0.5, 0.75, 1]
  values: [0, 0, 0, 0, 0]
samples: 1.5e6

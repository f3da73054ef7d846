# Alabert and Caballero, Table 1: the probability that the first interval holds the minimum, for the four
# sets of Example 3.2. Read "frequency of 0". For set 3 the paper prints 0.00305, and its points give 0.00185.
# The four intervals of section 4 belong to set 2, although the paper says set 1.
name: alabert-table-1
seed: 2017
model:
  type: conditioned_bridge
cases:
  - times: [0, 0.1, 0.2, 0.5, 1]
    values: [0, 0, 0, 0, 0]
  - times: [0, 0.1, 0.2, 0.5, 1]
    values: [0, 0.1, 0.2, 0.3, 0.4]
  - times: [0, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.275, 0.35, 0.425, 0.5, 0.625, 0.75, 0.875, 1]
    values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
  - times: [0, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.275, 0.35, 0.425, 0.5, 0.625, 0.75, 0.875, 1]
    values: [0, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.225, 0.25, 0.275, 0.3, 0.325, 0.35, 0.375, 0.4]
samples: 1.5e6
quantiles: [0.5]

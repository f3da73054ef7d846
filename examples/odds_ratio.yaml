# A simulation study of three estimators, on a design of three factors.
seed: 1
model: {type: odds_ratio.py:trial}
sweep:
  n: [25, 100]
  risk: [0.05, 0.3]
  effect: [0, 0.5, 1, 1.5, 2]
common_random_numbers: [effect]
samples: 5000
quantiles: []
layout: table

# The thresholds of a survival chart by plain Monte Carlo: the truth for survival.yaml.
# The parameters are ours, as the slides of Phinikettos and Gandy (2010) give only the horizon.
name: phinikettos-survival-plain
seed: 2010
model:
  type: survival_cusum
  arrival_rate: 0.07
  horizon: 400
  hazard_ratio: 2
  scale: 20
samples: 3e7
quantiles: [0.99, 0.999]

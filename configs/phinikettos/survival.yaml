# The survival table of Phinikettos and Gandy (2010), for a chart with parameters of our own:
# the slides give only the horizon. The true thresholds are the result of survival-plain.yaml.
name: phinikettos-survival
seed: 2010
model:
  type: splitting
  process: {type: survival_cusum, arrival_rate: 0.07, horizon: 400, hazard_ratio: 2, scale: 20}
  importance: height
  budget: 10000
cases:
  - {alpha: 0.01, true_threshold: 5.636}
  - {alpha: 0.001, true_threshold: 7.229}
sweep:
  levels: [1, 2, 3, 4, 5, 7, 10]
samples: 1000

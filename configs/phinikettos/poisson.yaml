# The Poisson table of Phinikettos and Gandy (2010): the RMSE of the threshold by the number of levels.
name: phinikettos-poisson
seed: 2010
model:
  type: splitting
  process: {type: poisson_cusum, rate: 1, horizon: 100}
  importance: height
  budget: 10000
sweep:
  alpha: [0.01, 0.001]
  levels: [1, 2, 3, 4, 5, 7, 10]
samples: 1000

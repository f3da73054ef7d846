seed: 11
model: {type: study.py:statistic, n: 5}
samples: 60
chunk_size: 16
quantiles: [0.5]

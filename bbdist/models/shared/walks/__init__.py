"""Markov processes that can be stopped, copied and continued: what the charts and splitting simulate.

`base` has the contract, and `cusum` the importance function that the three charts share. The modules that
hold kernels load numba, so models import them only when they sample.
"""

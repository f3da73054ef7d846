"""Markov processes that can be stopped, copied and continued: what the charts and splitting simulate.

`base` has the contract. The three charts share `tilted_cusum`, and for an ensemble `cusum`. The modules that
hold kernels load numba, so models import them only when they sample.
"""

"""Markov processes that can be stopped, copied and continued: what the charts and splitting simulate.

`base` has the contract, and the three charts share `cusum`. The modules that hold kernels load numba, so models
import them only when they sample.
"""

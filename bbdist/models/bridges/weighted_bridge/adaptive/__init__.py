"""A_n^ad of Franke et al.: split, again and again, the interval that promises most.

`score` rates an interval, `tournament` is the priority queue, and `refine` is the algorithm.
"""

"""The corrected sampler: exact steps on a coarse grid, and a drawn maximum inside each step.

In logit time s = log(t/(1 − t)), X = B/√(t(1 − t)) is a stationary Ornstein–Uhlenbeck process, and
w|B| = |X|/b with the boundary b(s) = (2 cosh(s/2))^(1 − 2γ). `grid` chooses the times for a given bias,
`steps` turns them into coefficients, and `paths` samples, and alone loads numba. `process` also describes a motion, and
several coordinates, for which `radial_steps` amends the coefficients.
"""

"""The law of a weighted supremum, from a parabolic equation.

boundary       the supremum as a boundary that a stationary process must stay under
chi_square     that process's law, in logarithms
steps          the domain and the time steps for one value of the supremum
collocation    the matrices of the discretisation
crossing       log(−log cdf) at one value
curve          the same at any value, and its inverse, by interpolation
mean           the mean, from fewer values
blas           the limit on BLAS threads
"""

"""The minimum of a Brownian motion that passes through given points (Alabert and Caballero, 2017).

    points → bridges → quadrature → location, bounds → law

Nothing is imported here, since the models check their points without loading scipy.
"""

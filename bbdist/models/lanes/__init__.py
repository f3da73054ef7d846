"""Simulating many samples at once, one in each lane of the processor's vector registers.

`vectors` gives kernels a value that holds one number a lane, `generator` fills such values with random
bits, and `variates` turns the bits into normals and exponentials. All three load numba.
"""

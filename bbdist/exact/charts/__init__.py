"""The laws of the maxima of control charts, by Markov chains."""

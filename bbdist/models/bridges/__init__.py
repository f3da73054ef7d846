"""The laws of Brownian bridges and motions, and the studies of their samplers' errors."""

"""Carrying out experiments: tasks, the plans that order them, and the clusters that run them."""

"""What the tests and the benchmarks share: clusters of real processes, the fault drill, and independent truths."""

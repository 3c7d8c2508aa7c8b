"""A freeway whose true traffic is known, for the demo and for benchmarks."""

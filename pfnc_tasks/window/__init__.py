"""Shape days of readings into groups of detectors, and each group into tensors."""

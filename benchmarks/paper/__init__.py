"""The two experiments of the PFNC paper, rerun on real tensors. Run it with `python -m benchmarks.paper`."""

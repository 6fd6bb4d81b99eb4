"""Benchmarks: speedups over a peer solver in the same run, with cross-checked results. See docs/benchmarks.md."""

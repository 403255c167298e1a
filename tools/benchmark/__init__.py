"""What scripts/benchmark runs. docs/performance.md describes the method."""

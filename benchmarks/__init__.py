"""Speed and memory, measured beside a peer or a stated baseline. See docs/benchmarks.md."""

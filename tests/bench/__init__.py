"""The benchmark. docs/performance.md gives the method; run it with `make bench`."""

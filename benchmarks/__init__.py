"""Measure speed and memory against the project's targets: `python -m benchmarks --help`."""

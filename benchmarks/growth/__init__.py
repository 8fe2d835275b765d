"""Each calculation at its usual size and at ten times that: ``python -m benchmarks.growth [name…]``."""

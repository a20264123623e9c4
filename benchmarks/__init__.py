"""Accuracy and speed, measured beside other methods. Run with scripts/benchmark.sh."""

"""Greedy signs and partitions, baselines and adversaries."""

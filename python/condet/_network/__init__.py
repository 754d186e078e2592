"""Whole networks: plans, bounds and scans, with `Network` as their front."""

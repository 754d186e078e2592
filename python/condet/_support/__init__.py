"""Plumbing with no physics: errors, limits, arrays, files, executors and progress."""

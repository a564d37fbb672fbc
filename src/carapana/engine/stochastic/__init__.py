"""Runs in which each flow is a stream of random events."""

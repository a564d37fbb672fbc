"""Equilibria, R0, thresholds and sensitivity, derived from a model's flows."""

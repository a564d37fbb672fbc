"""Calibration to traps and cases: observation models, estimation, sampling and validation."""

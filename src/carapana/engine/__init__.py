"""From a model to machine code, and from machine code to runs and ensembles."""

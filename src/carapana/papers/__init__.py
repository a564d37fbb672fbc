"""Each published paper's claims, as computations."""

"""Poisson series as users meet them. The arithmetic is in `cas_backend.poisson`."""

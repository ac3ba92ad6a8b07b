"""Readings of a reduction: polar forms, Hopf points, bifurcations, Chermnykh's matrices."""

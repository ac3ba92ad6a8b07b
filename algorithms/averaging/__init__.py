"""Averaging: the invariance equation and the Lie series, graded by a small parameter."""

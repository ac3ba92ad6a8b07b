"""Exact solutions of linear systems with constant coefficients."""

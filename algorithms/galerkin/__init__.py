"""Legendre–Galerkin linearisation and closed forms by Schur decomposition.

After D. Arnas, "Solving ordinary differential equations using Schur decomposition".
"""

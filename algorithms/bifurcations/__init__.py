"""Bifurcations of equilibria and of fixed points.

`continuation` finds them in floats, `defining` proves them in balls, and `elimination` solves for
them in letters. `centre` reduces the system at a point from either source.
"""

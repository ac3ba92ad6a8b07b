"""Invariant manifolds: the invariance equation with fewer variables than unknowns.

`modes` chooses the masters, `splitting` separates their subspace from the slaves, and `solver` is
the homological solver that `solve_invariance` takes. `triangle` is Freire's method. `families`
chooses where the manifold is not unique.
"""

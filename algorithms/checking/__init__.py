"""Deciding whether a hand derivation is right, and finding the fewest changes that mend it.

A claim is never compared with dulac's own answer, since normal forms are not unique.

=================  ======================================================================
`claim`            a claimed map and flow, and the ways in which a check ends
`open_terms`       the terms that a remainder leaves open
`decision`         sends each kind of claim to its method
`recursion`        the invariance equation, degree by degree, on the claimed terms
`tangent`          degree 1 of a map, where that equation is not linear
`conjugacy`        whether two flows differ by a change of variables
`linear_forms`     degree 1 of a flow that stands alone
`linearised`       the effect of a change of coefficients on one degree
`sparse`           solutions of linear systems with few nonzero entries
`series_solution`  a solution as a series; `series_extent` says how far it goes
=================  ======================================================================
"""

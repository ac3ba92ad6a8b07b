"""Linear algebra over any domain, on sparse rows.

`elimination` divides, and needs a field. `determinants` does not, and serves any commutative ring.
`numbers.matrix` and `numbers.sparse` apply both to the exact field: they hand rational matrices to
FLINT, and record what is assumed not to vanish.
"""

"""Linear algebra over any domain, on sparse rows.

`elimination` divides. `determinants` does not, and serves any commutative ring of `rings`.
`numbers.matrix` and `numbers.sparse` apply both to the exact field: they hand rational matrices to
FLINT, and record what is assumed not to vanish.
"""

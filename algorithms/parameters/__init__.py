"""Petek and Romanovski's normal form, graded by the degree in the parameters: the *level*.

============  ===========================================================================
`levels`      the grading, for the loop of `flows` (their Algorithm A)
`whole`       the whole normal form, in one process or in shares
`family`      a system as a generalised vector field, with one exponent for each parameter
`divisors`    single coefficients, from the divisors of their monomials (Algorithm B)
`batches`     lists of coefficients, grouped by the divisors that they share
`recheck`     one coefficient by Algorithm A, as a check
============  ===========================================================================
"""

"""Formulas as functions of NumPy arrays, right to about 12 digits however their terms cancel.

`normalising` gathers the constants, `floats` evaluates with an estimate of the error, `enclosures`
takes over where that is too large, `function` joins the three, and `conditions` refuses values at
which a formula does not hold. `plain` does without the error, for integrators and pictures. No code
is generated.
"""

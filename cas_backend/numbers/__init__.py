"""Exact numbers: one field a problem, and what can be done with its elements.

==============  =========================================================================
`domain`        `Domain`: all that series and recursions ask of their coefficients
`fractions`     `Scalar`, and its arithmetic over factored `denominators`
`field`         `Field`: the exact domain, and its generators
`bridge`        `to_scalar`, `to_expr`: from and to SymEngine; `new_field`
`printing`      `scalar_text`, `product_text`, `nonzero_texts`
`balls`         `ball`, `Evaluation`: rigorous enclosures
`nonzero`       `is_surely_nonzero`, by balls at the sample points of `points`
`signs`         `conjugate`, `is_real`, `sign`, `known_sign`, `assume_positive`
`radicals`      `principal_root`, `any_square_root`
`exponentials`  `exp`
`elementary`    `log`, `power`, and the other functions of a constant
`polynomial`    `Polynomial`, in one variable
`factoring`     `factor`
`roots`         `list_roots`, which adjoins only the roots whose value is asked for
`matrix`        products, kernels, inverses, characteristic polynomials
`lattice`       linear relations over ℚ and ℤ
`decimals`      the domain of balls; its eigenvalues in `spectra`, its zeros in `location`
==============  =========================================================================
"""

from dulac.cas_backend.numbers.balls import ball
from dulac.cas_backend.numbers.field import Field, Services
from dulac.cas_backend.numbers.nonzero import certify_nonzero
from dulac.cas_backend.numbers.printing import scalar_text
from dulac.cas_backend.numbers.radicals import imaginary_unit

Field.services = Services(imaginary_unit, certify_nonzero, scalar_text, ball)

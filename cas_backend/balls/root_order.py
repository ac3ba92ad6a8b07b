"""The order in which ``CRootOf`` numbers the roots that are not real.

It is SymPy's, and not always that of the real parts. A rectangle about the upper roots is halved
until each piece holds one, and the pieces are sorted by their lower left corners. SymPy counts
the roots in a piece exactly, which takes seconds at degree 15; balls tell the same at once.
"""

from collections.abc import Callable, Sequence
from math import gcd

from flint import acb, arb, fmpq, fmpz

from dulac.cas_backend.precision import working_precision

_BITS = 128
"""A root within this precision of a cut is nearly always on it. Either way, SymPy decides."""
_Corner = tuple[fmpq, fmpq]


def nonreal_order(integers: Sequence[int], enclose: Callable[[], Sequence[acb]]) -> list[int]:
    """Sort the places of those roots, which `enclose` isolates at the working precision.

    The coefficients, lowest first, are those of an irreducible polynomial.

    >>> from flint import fmpz_poly
    >>> roots = [z for z, _ in fmpz_poly([1, 1, 0, 0, 1]).complex_roots()]
    >>> [f"{complex(roots[k]):.2f}" for k in nonreal_order([1, 1, 0, 0, 1], lambda: roots)]
    ['-0.73-0.43j', '-0.73+0.43j', '0.73-0.93j', '0.73+0.93j']
    """
    return by_halving(integers, enclose) or by_sympy(integers, enclose)


def by_halving(integers: Sequence[int], enclose: Callable[[], Sequence[acb]]) -> list[int] | None:
    """Give up where SymPy would first rescale the variable, or where a root meets a cut."""
    with working_precision(_BITS):
        roots = enclose()
        upper = [k for k, z in enumerate(roots) if z.imag > 0]
        if 2 * len(upper) != len(roots) or (len(upper) > 1 and _may_be_rescaled(integers)):
            return None
        bound = fmpq(2 * max(map(abs, integers)), abs(integers[-1]))
        waiting = [((-bound, fmpq(0)), (bound, bound), upper)]
        alone: list[tuple[_Corner, int]] = []
        while waiting:
            (u, v), (s, t), inside = waiting.pop()
            if len(inside) < 2:
                alone += [((u, v), k) for k in inside]
                continue
            is_wide = s - u > t - v
            cut = (u + s) / 2 if is_wide else (v + t) / 2
            parts = {k: roots[k].real if is_wide else roots[k].imag for k in inside}
            below = [k for k in inside if parts[k] < cut]
            above = [k for k in inside if parts[k] > cut]
            if len(below + above) < len(inside):
                return None
            waiting.append(((u, v), (cut, t) if is_wide else (s, cut), below))
            waiting.append(((cut, v) if is_wide else (u, cut), (s, t), above))
        order = []
        for _, k in sorted(alone):
            order += [*(j for j, z in enumerate(roots) if z.overlaps(roots[k].conjugate())), k]
    return order if len(order) == len(roots) else None


def _may_be_rescaled(integers: Sequence[int]) -> bool:
    """SymPy puts z = p·w if that leaves whole coefficients, and the same leading one."""
    *lower, _ = integers
    if (common := gcd(*lower)) >> 64:  # too long to factor at once
        return True
    primes = (int(p) for p, _ in fmpz(common).factor())
    return any(all(c % p**k == 0 for k, c in enumerate(reversed(lower), 1)) for p in primes)


def by_sympy(integers: Sequence[int], enclose: Callable[[], Sequence[acb]]) -> list[int]:
    import sympy

    polynomial = sympy.Poly(integers[::-1], sympy.Symbol("z"))
    count, degree, order = len(enclose()), len(integers) - 1, []
    for index in range(degree - count, degree):
        scale, root = sympy.CRootOf(polynomial, index).as_coeff_Mul()
        near, width = [*range(count)], sympy.Rational(1, 4)
        while len(near) > 1:
            centre = scale * root.eval_rational(width / abs(scale), width / abs(scale))
            with working_precision(_BITS + width.q.bit_length()):
                box = acb(*(arb(c.p) / c.q + arb(0, 1) / width.q for c in centre.as_real_imag()))
                roots = enclose()
                near = [k for k in near if roots[k].overlaps(box)]
            width /= 8
        order += near
    return order

"""A specialist's local basis of Σ aₖ·Dᵏ at 0, a regular singular point with rational exponents.

It uses the scalar recurrence. The coefficients are jets in e, for t^(root + e + n), and their
derivatives in e give the logarithms. It gives no derivatives of the solutions, and no text.
"""

from flint import ctx, fmpq_poly, fmpq_series


def basis(a, terms):
    """Return (root, rows), where rows[n][k] multiplies t^(root + n)·log(t)ᵏ/k!."""
    low = min(next(j for j, c in enumerate(p.coeffs()) if c) - k for k, p in enumerate(a) if p)
    falling = [fmpq_poly([1])]
    for k in range(len(a)):
        falling.append(falling[-1] * fmpq_poly([-k, 1]))
    q = [
        sum((falling[k] * p[j + low + k] for k, p in enumerate(a) if j + low + k >= 0), fmpq_poly())
        for j in range(terms)
    ]

    def at(j, exponent):
        return fmpq_series(q[j](fmpq_poly([exponent, 1])).coeffs())

    roots, found = q[0].roots(), []
    ctx.cap = 2 * len(a)
    for root, multiplicity in roots:
        above = sum(k for r, k in roots if r > root and (r - root).q == 1)
        c = [fmpq_series([0] * above + [1])]
        for n in range(1, terms):
            earlier = (at(j, root + n - j) * c[n - j] for j in range(1, n + 1))
            c.append(-sum(earlier, fmpq_series([0])) / at(0, root + n))
        for d in range(above, above + multiplicity):
            found.append((root, [[s[d - k] for k in range(d + 1)] for s in c]))
    return found

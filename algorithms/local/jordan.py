"""A Jordan basis over the exact field."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import factorial, prod

from dulac.algorithms.local.mode_order import ordered_eigenvalues
from dulac.cas_backend.errors import OutOfReach
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.decimals import Imprecise
from dulac.cas_backend.numbers.factoring import LARGEST_NORM
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import Root, likely_degree
from dulac.cas_backend.numbers.signs import is_real

_COSTLY_DEGREE = 24
"""That of a general quartic's roots, from which a run is slow enough to deserve a notice."""
_HOPELESS = 200
"""The lowest mode of six damped masses has degree 132, and takes 3 s; eight have 240."""
_LARGEST_FACTOR = 32
"""Past this degree, even one root takes too long to adjoin."""
_COST_OF_A_CONSTANT = 3
"""π or the like under a root lengthens every divisor about as much as a cube root would."""


def jordan_basis(matrix: Matrix, modes: Sequence[Root] | None = None) -> Matrix:
    """Return V such that V⁻¹·matrix·V is upper triangular, and made of Jordan blocks.

    `modes` lists the eigenvalues as they are to stand, by default as `ordered_eigenvalues`.
    """
    copies = Counter(modes := modes or ordered_eigenvalues(matrix))
    require_reach([*copies])
    if not modes[0].factor.field.is_rounded:
        _announce_cost([*copies])
    real = all(is_real(entry) for row in matrix for entry in row)
    chains = JordanChains(matrix, real=real)
    spaces = {root: iter(chains(root.value, count)) for root, count in copies.items()}
    return matrices.record_denominators(matrices.transpose([next(spaces[r]) for r in modes]))


def require_reach(roots: Sequence[Root]) -> None:
    """Tell their field the degree that distinct roots may need, or refuse if it is hopeless."""
    field, degree, constants = roots[0].factor.field, 1, set()
    for factor, count in Counter(root.factor for root in roots if field.reach).items():
        if any(factor.coefficients[1::2]):
            degree *= require_tractable(factor, count)
        else:
            squares = Polynomial(field, factor.coefficients[::2])
            degree *= require_tractable(squares, -(-count // 2), with_square_roots=True)
        held = {g for c in factor.coefficients for g in c.tower() if not g.degree}
        if held and factor.degree == 3 and any(factor.coefficients[1:-1]):
            degree *= _COSTLY_DEGREE  # Cardano's formula is long and slow
        constants |= held if factor.degree > 1 else set()
    field.expect_degree(degree * _COST_OF_A_CONSTANT ** len(constants))


def require_tractable(factor: Polynomial, count: int, *, with_square_roots: bool = False) -> int:
    """Return the likely degree of so many roots, or refuse where trying would only take long."""
    degree = likely_degree(factor, count)
    whole = degree << count * with_square_roots
    is_hopeless = degree > factor.degree and degree << 2 * with_square_roots > _HOPELESS
    if factor.field.reach and (is_hopeless or factor.degree << with_square_roots > _LARGEST_FACTOR):
        raise OutOfReach(f"the eigenvalues may need a number field of degree {whole}")
    return whole


def _announce_cost(roots: Sequence[Root]) -> None:
    factors = {root.factor: root.enclose is None for root in roots}
    hard = [p for p in factors if p.degree > 4 or (p.degree > 2 and any(p.coefficients[1::2]))]
    hard = [p for p in hard if any(p.coefficients[1:-1])]
    bound = prod(factorial(p.degree) for p in hard) << (sum(p.degree == 2 for p in factors) // 2)
    degrees = " and ".join(map(str, sorted({p.degree for p in hard}))) or "2"
    if any(factors[p] for p in hard):
        notice(
            f"the eigenvalues are roots of a literal polynomial of degree {degrees}, which is "
            "costly and gives long formulas; giving the parameters values makes this much quicker"
        )
    elif bound >= _COSTLY_DEGREE:
        size = f"degree {bound} or so" if bound <= LARGEST_NORM else "very high degree"
        notice(
            f"the eigenvalues are roots of irreducible polynomials of degree {degrees}, and may "
            f"need a number field of {size}, which is costly; `manifold` adjoins "
            "only the eigenvalues of the modes that you choose, and `digits=15` none"
        )


class JordanChains:
    """The generalised eigenvectors of a matrix.

    An eigenvector's first nonzero entry is 1; or 1/2 for a non-real eigenvalue of a `real`
    matrix, so that this unknown is Re z. Every choice is rational in the eigenvalue, so conjugate
    eigenvalues get conjugate vectors.
    """

    def __init__(self, matrix: Matrix, *, real: bool) -> None:
        self._matrix, self._real, self._eigenspace = matrix, real, matrices.eigenspaces(matrix)

    def __call__(self, value: Scalar, multiplicity: int) -> list[Vector]:
        """Return the chains of an eigenvalue, longest first, each from its eigenvector up."""
        field, proper = value.field, self._eigenspace(value)
        chains = [[vector] for vector in proper]
        if len(proper) < multiplicity:
            chains = _chains(matrices.shifted(self._matrix, value), proper, multiplicity)
        first = field(Fraction(1, 2) if self._real and is_real(value) is False else 1)
        vectors = []
        with field.unrecorded():
            for found in chains:
                scale = first / next(entry for entry in found[-1] if entry)
                vectors += [[x and x * scale for x in vector] for vector in reversed(found)]
        return vectors


def _chains(shifted: Matrix, proper: list[Vector], multiplicity: int) -> list[list[Vector]]:
    """Return each chain from its top down to its eigenvector."""
    power, kernels = shifted, [[], proper]
    while len(kernels[-1]) < multiplicity:
        power = matrices.multiply(power, shifted)
        kernels.append(matrices.kernel(power))
        if len(kernels[-1]) == len(kernels[-2]):  # only decimals can stall
            raise Imprecise("find the eigenvectors")
    chains: list[list[Vector]] = []
    for height in reversed(range(1, len(kernels))):
        for found in chains:
            found.append(matrices.apply(shifted, found[-1]))
        spanned = kernels[height - 1] + [found[-1] for found in chains]
        pivots: Sequence[int] = range(len(kernels[height]))
        if spanned:
            pivots = matrices.row_reduce(matrices.transpose(spanned + kernels[height]))[1]
        chains += [[kernels[height][k - len(spanned)]] for k in pivots if k >= len(spanned)]
    return chains

"""The normal modes of a quadratic Hamiltonian ½·xᵀSx, in real arithmetic.

With A the matrix of the flow, a vector r in the kernel of A² + ω² spans an invariant plane with
s = −Ar/ω. Where its energy E = rᵀSr is not 0, the coordinates of x = X·r + Y·s have
{X, Y} = 1/κ with κ = E/ω, and the Hamiltonian is ω·κ·(X² + Y²)/2. Asking for κ > 0 gives ω its
sign. Planes that are orthogonal under S are orthogonal under the symplectic form too.

A saddle has Ar = λr and As = −λs with λ > 0. With rᵀSs = λ, X and Y are canonical, and the
Hamiltonian is λ·X·Y.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from math import prod
from typing import TypeVar

from dulac.algorithms.local.jordan import require_tractable
from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.balls import ball
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.numbers.roots import Root, enclosed_roots, list_roots, polynomial_text
from dulac.cas_backend.numbers.signs import assume_positive, known_sign, sign
from dulac.cas_backend.spelling import abridged

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_KIND = "to tell elliptic pairs from hyperbolic ones"
_SIGNED = "to give a frequency its sign"


@dataclass(frozen=True)
class CanonicalPair:
    """A plane x = X·r + Y·s, on which the action is J = κ·(X² + Y²)/2, or X·Y with κ = 1."""

    frequency: Scalar
    kappa: Scalar
    r: Vector
    s: Vector
    is_elliptic: bool = True


def normal_modes(hessian: Matrix) -> list[CanonicalPair]:
    """Return one mode for each pair, or refuse. The coordinates are q₁, p₁, q₂, p₂, …

    Pairs that are coupled share out their places: saddles by decreasing λ, then the others by
    decreasing |ω|.
    """
    field, found = hessian[0][0].field, {}
    groups = _coupled_pairs(hessian)

    def places_of(pairs: list[int]) -> list[int]:
        return [2 * j + k for j in pairs for k in (0, 1)]

    def modes_of(pairs: list[int]) -> list[CanonicalPair]:
        places = places_of(pairs)
        return [*_coupled_modes([[hessian[i][j] for j in places] for i in places])]

    with field.unrecorded():
        for pairs, modes in zip(groups, _deferring_signs(modes_of, groups), strict=True):
            places = places_of(pairs)
            for pair, mode in zip(pairs, modes, strict=True):
                entries = (dict(zip(places, v, strict=True)) for v in (mode.r, mode.s))
                r, s = ([e.get(k, field.zero) for k in range(len(hessian))] for e in entries)
                found[pair] = replace(mode, r=r, s=s)
    for mode in found.values():
        (mode.frequency * mode.frequency).inverse()  # on record: no frequency vanishes
    return [found[pair] for pair in sorted(found)]


def _deferring_signs(step: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Apply a step to each item. Ask for a sign only if no item is refused whatever the sign."""
    outcomes, questions = [], []
    for item in items:
        try:
            outcomes.append(step(item))
        except SignNeeded as question:
            questions.append(question)
    if questions:
        raise questions[0]
    return outcomes


def _coupled_pairs(hessian: Matrix) -> list[list[int]]:
    groups: list[set[int]] = []
    for j in range(len(hessian) // 2):
        linked = {k // 2 for row in hessian[2 * j : 2 * j + 2] for k, x in enumerate(row) if x}
        merged = {j}.union(*(group for group in groups if group & linked))
        groups = [*(group for group in groups if not group & linked), merged]
    return sorted(map(sorted, groups))


def _coupled_modes(hessian: Matrix) -> Iterator[CanonicalPair]:
    flow = [
        hessian[k + 1] if k % 2 == 0 else [-x for x in hessian[k - 1]] for k in range(len(hessian))
    ]
    definite = _definite_sign(hessian)
    squared = matrices.multiply(flow, flow)
    squares = _squared_frequencies(flow, is_definite=bool(definite))
    saddles = [entry for entry in reversed(squares) if not entry[2]]
    for square, multiplicity, is_elliptic in saddles + [entry for entry in squares if entry[2]]:
        space = matrices.kernel(matrices.shifted(squared, -square))
        if len(space) < 2 * multiplicity:
            raise no_normal_form(
                f"its repeated frequency, whose square is {square}, is defective (a Jordan block)"
            )
        if not is_elliptic:
            yield from _saddles(hessian, flow, any_square_root(-square))
            continue
        root = any_square_root(square)
        for _ in range(multiplicity):
            r, energy = _with_energy(hessian, space)
            velocity = matrices.apply(flow, r)
            frequency = root * _orientation(energy, root, definite)
            kappa, scale = energy / frequency, -1 / frequency
            _learn_positive(kappa)
            yield CanonicalPair(frequency, kappa, r, [x * scale for x in velocity])
            if multiplicity > 1:
                space = _orthogonal_part(hessian, space, [r, velocity])


def _saddles(hessian: Matrix, flow: Matrix, root: Scalar) -> Iterator[CanonicalPair]:
    exponent = root * sign(root, "to tell a saddle's growing direction from its decaying one")
    growing, decaying = (matrices.kernel(matrices.shifted(flow, x)) for x in (exponent, -exponent))
    pairing = [[_pairing(hessian, s, r) / exponent for r in growing] for s in decaying]
    for r, s in zip(growing, matrices.multiply(matrices.inverse(pairing), decaying), strict=True):
        yield CanonicalPair(exponent, exponent.field.one, r, s, is_elliptic=False)


def _definite_sign(hessian: Matrix) -> int | None:
    """Return ±1 if the form is known to be definite, from the signs of its pivots."""
    rows, signs = hessian, set()
    while rows:
        (pivot, *first), *rest = rows
        signs.add(known_sign(pivot))
        if signs not in ({1}, {-1}):
            return None
        rows = [
            [x - row[0] * y / pivot for x, y in zip(row[1:], first, strict=True)] for row in rest
        ]
    return signs.pop()


def _learn_positive(value: Scalar) -> None:
    """Tell the field a sign that follows from the mathematics, where it cannot see that."""
    if known_sign(value) is None:
        assume_positive(value)


def no_normal_form(cause: str) -> InputError:
    return InputError(
        f"the quadratic part of H is not elliptic or hyperbolic in every pair: {cause}. Choose "
        "another equilibrium with `at=`, or use dulac normal-form or dulac manifold"
    )


def _squared_frequencies(flow: Matrix, *, is_definite: bool) -> list[tuple[Scalar, int, bool]]:
    """Return each ω², its multiplicity, and whether it is positive, as for any definite form."""
    field = flow[0][0].field
    roots = _enclosed_squares(field, flow) if isinstance(field, Decimals) else _exact_squares(flow)

    def checked(root: Root) -> tuple[Scalar, int, bool]:
        side = known_sign(root.value) if root.enclose else _literal_sign(root, is_definite)
        if not side:
            z = (-(root.approximate() or 0)) ** 0.5
            raise no_normal_form(f"it has the eigenvalues ±{z.real:.6g} ± {abs(z.imag):.6g}*I")
        _learn_positive(root.value * side)
        return root.value, root.multiplicity, side > 0

    return _deferring_signs(checked, roots)


def _exact_squares(flow: Matrix) -> list[Root]:
    field, even = flow[0][0].field, matrices.characteristic_polynomial(flow).coefficients[::2]
    if not even[0]:
        raise no_normal_form("it has a zero eigenvalue")
    roots = list_roots(Polynomial(field, [c * (-1) ** k for k, c in enumerate(even)]))
    factors = {root.factor for root in roots if field.reach and root.factor.degree > 1}
    degrees = (require_tractable(p, p.degree, with_square_roots=True) for p in factors)
    field.expect_degree(2 * prod(degrees))  # i, each ω², and each ω
    return roots


def _enclosed_squares(field: Decimals, flow: Matrix) -> list[Root]:
    """Start from the matrix, since a polynomial in balls cannot show a repeated root."""
    field.is_hamiltonian = True
    squares = {}
    for root in enclosed_roots(field, flow):
        if not root.value:
            raise no_normal_form("it has a zero eigenvalue")
        squares[-root.value * root.value] = root.multiplicity
    ordered = sorted(squares, key=lambda square: -field(square).ball.real.mid())
    return [Root(Polynomial(field, [-s, 1]), squares[s], 0, partial(ball, s)) for s in ordered]


def _literal_sign(root: Root, is_definite: bool) -> int:
    """Decide from the coefficients, whose signs a user can state, and not from radicals."""
    monic = root.factor
    if monic.degree > 2:
        raise InputError(
            f"the squared frequencies are the roots of {abridged(polynomial_text(monic, 's'))}, "
            "which have no usable real closed form; give its parameters values with `values=`"
        )

    def side(quantity: Scalar) -> int:
        if is_definite:
            _learn_positive(quantity)
        return 1 if is_definite else sign(quantity, _KIND)

    if monic.degree == 1:
        return side(-monic[0])
    discriminant = monic[1] * monic[1] - 4 * monic[0]
    if known_sign(monic[0]) != -1 and side(discriminant) < 0:
        raise no_normal_form(f"it has eigenvalues off both axes, since {discriminant} is negative")
    if side(monic[0]) < 0:
        _learn_positive(discriminant)
        return sign(2 * root.value + monic[1], _KIND)  # the larger root is the positive one
    return side(-monic[1])


def _pairing(hessian: Matrix, a: Vector, b: Vector) -> Scalar:
    return matrices.apply([a], matrices.apply(hessian, b))[0]


def _with_energy(hessian: Matrix, space: list[Vector]) -> tuple[Vector, Scalar]:
    """Choose a vector whose energy is not 0, and has a known sign if that can be had."""
    sums = ([x + y for x, y in zip(a, b, strict=True)] for a, b in combinations(space, 2))
    doubtful = []
    for vector in [*space, *sums]:
        if energy := _pairing(hessian, vector, vector):
            if known_sign(energy):
                return vector, energy
            doubtful.append((vector, energy))
    return doubtful[0]


def _orientation(energy: Scalar, root: Scalar, definite: int | None) -> int:
    """Return the sign of energy/root."""
    above, below = definite or known_sign(energy), known_sign(root)
    if above and below:
        return above * below
    if found := known_sign(energy / root):
        return found
    raise SignNeeded(str(root if above else energy if below else energy / root), _SIGNED)


def _orthogonal_part(hessian: Matrix, space: list[Vector], plane: list[Vector]) -> list[Vector]:
    conditions = [[_pairing(hessian, a, b) for b in space] for a in plane]
    return matrices.multiply(matrices.kernel(conditions), space)

"""The normal modes of an elliptic quadratic Hamiltonian ½·xᵀSx, in real arithmetic.

With A the matrix of the flow, a vector r in the kernel of A² + ω² spans an invariant plane with
s = −Ar/ω. Where its energy E = rᵀSr is not 0, the coordinates of x = X·r + Y·s have
{X, Y} = 1/κ with κ = E/ω, and the Hamiltonian is ω·κ·(X² + Y²)/2. Asking for κ > 0 gives ω its
sign. Planes that are orthogonal under S are orthogonal under the symplectic form too.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import TypeVar

from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.numbers.roots import Root, list_roots, polynomial_text
from dulac.cas_backend.numbers.signs import assume_positive, known_sign, sign

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_ELLIPTIC = "to tell whether the quadratic part is elliptic"
_SIGNED = "to give a frequency its sign"


@dataclass(frozen=True)
class Mode:
    """A plane x = X·r + Y·s, on which the action is J = κ·(X² + Y²)/2."""

    frequency: Scalar
    kappa: Scalar
    r: Vector
    s: Vector


def normal_modes(hessian: Matrix) -> list[Mode]:
    """Return one mode for each pair, or refuse. The coordinates are q₁, p₁, q₂, p₂, …

    Pairs that are coupled share out their places by decreasing |ω|.
    """
    field, found = hessian[0][0].field, {}
    groups = _coupled_pairs(hessian)

    def places_of(pairs: list[int]) -> list[int]:
        return [2 * j + k for j in pairs for k in (0, 1)]

    def modes_of(pairs: list[int]) -> list[Mode]:
        places = places_of(pairs)
        return [*_coupled_modes([[hessian[i][j] for j in places] for i in places])]

    with field.unrecorded():
        for pairs, modes in zip(groups, _deferring_signs(modes_of, groups), strict=True):
            places = places_of(pairs)
            for pair, mode in zip(pairs, modes, strict=True):
                entries = (dict(zip(places, v, strict=True)) for v in (mode.r, mode.s))
                r, s = ([e.get(k, field.zero) for k in range(len(hessian))] for e in entries)
                found[pair] = Mode(mode.frequency, mode.kappa, r, s)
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


def _coupled_modes(hessian: Matrix) -> Iterator[Mode]:
    flow = [
        hessian[k + 1] if k % 2 == 0 else [-x for x in hessian[k - 1]] for k in range(len(hessian))
    ]
    definite = _definite_sign(hessian)
    squared = matrices.multiply(flow, flow)
    for square, multiplicity in _squared_frequencies(flow, is_definite=bool(definite)):
        space = matrices.kernel(matrices.shifted(squared, -square))
        if len(space) < 2 * multiplicity:
            raise _not_elliptic(
                f"its repeated frequency, whose square is {square}, is defective (a Jordan block)"
            )
        root = any_square_root(square)
        for _ in range(multiplicity):
            r, energy = _with_energy(hessian, space)
            velocity = matrices.apply(flow, r)
            frequency = root * _orientation(energy, root, definite)
            kappa, scale = energy / frequency, -1 / frequency
            _learn_positive(kappa)
            yield Mode(frequency, kappa, r, [x * scale for x in velocity])
            if multiplicity > 1:
                space = _orthogonal_part(hessian, space, [r, velocity])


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


def _not_elliptic(cause: str) -> InputError:
    return InputError(
        f"the quadratic part of H is not elliptic: {cause}. A Birkhoff normal form needs "
        "oscillations in every pair; choose another equilibrium with `at=`, or give the "
        "equations of motion to dulac normal-form"
    )


def _squared_frequencies(flow: Matrix, *, is_definite: bool) -> list[tuple[Scalar, int]]:
    """Return each ω² with its multiplicity. A definite form is elliptic without further proof."""
    field = flow[0][0].field
    even = matrices.characteristic_polynomial(flow).coefficients[::2]
    if not even[0]:
        raise _not_elliptic("it has a zero eigenvalue")
    roots = list_roots(Polynomial(field, [c * (-1) ** k for k, c in enumerate(even)]))

    def checked(root: Root) -> tuple[Scalar, int]:
        if root.enclose is None:
            _require_positive_roots(root.factor, is_definite)
        elif known_sign(root.value) != 1:
            raise _not_elliptic(_off_the_axis(root))
        _learn_positive(root.value)
        return root.value, root.multiplicity

    return _deferring_signs(checked, roots)


def _off_the_axis(root: Root) -> str:
    eigenvalue = (-(root.approximate() or 0)) ** 0.5
    if known_sign(root.value) == -1:
        return f"it has the real eigenvalues ±{eigenvalue.real:.6g}"
    return f"it has the eigenvalues ±{eigenvalue.real:.6g} ± {abs(eigenvalue.imag):.6g}*I"


def _require_positive_roots(monic: Polynomial, is_definite: bool) -> None:
    """Decide from the coefficients, whose signs a user can state, and not from radicals."""
    if monic.degree > 2:
        raise InputError(
            f"the squared frequencies are the roots of {polynomial_text(monic, 's'):.200}, which "
            "have no usable real closed form; give its parameters values with `values=`"
        )
    needed = [(-monic[0], "it has real eigenvalues")]
    if monic.degree == 2:
        needed = [
            (monic[1] * monic[1] - 4 * monic[0], "it has eigenvalues off both axes"),
            (monic[0], "it has real eigenvalues"),
            (-monic[1], "it has real eigenvalues"),
        ]
    for quantity, cause in sorted(needed, key=lambda need: known_sign(need[0]) is None):
        if is_definite:
            _learn_positive(quantity)
        elif sign(quantity, _ELLIPTIC) != 1:
            raise _not_elliptic(f"{cause}, since {quantity} is not positive")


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

"""Regular series of an initial-value problem: in a small parameter, or in the time itself.

Each degree in ε is a linear problem x_k' = A·x_k + E_k, whose terms are c·tᵐ·exp(a·t). These are
parts in the one variable t, with "frequencies" −i·a that need not be real.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from dulac.algorithms.local.jordan import jordan_basis
from dulac.algorithms.local.run import Run
from dulac.algorithms.perturbation.grading import Degrees, Motion, SmallSystem, in_small
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import lattice_basis, rational_combination
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.poisson.circuit import Circuit
from dulac.cas_backend.poisson.evaluation import Evaluation
from dulac.cas_backend.poisson.expansion import expand_vector_field
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.symbolic import Expr, head_of, se

_ADVICE = (
    "scale the unknowns so that every nonlinear or varying term has the small parameter as a "
    "factor, or use dulac solve with `order=` for a series in the time"
)


def at_fixed_rates(
    system: SmallSystem, expressions: Sequence[Expr], order: int
) -> tuple[list[Expr], list[Scalar]]:
    """Expand the rates in sines and exponentials of t. List −i·a for each exp(a·t) at ε = 0."""
    field, small = system.field, se.Symbol(system.small)

    def terms(rate: Expr) -> list[Expr]:
        return [to_expr(c) * small**k for k, c in enumerate(system.coefficients(rate, order))]

    rates = [
        system.coefficients(rate, 0)[0] * (1 if head_of(part) in ("sin", "cos") else -field.i)
        for expression in expressions
        for part, rate, _ in system.phases(expression)
    ]
    return [system.with_rates(expression, terms) for expression in expressions], rates


class _LinearProblem:
    """Solves x' = A·x + g(t) from initial values, by back substitution in a Jordan basis."""

    def __init__(self, matrix: Matrix, time: str, rates: Sequence[Scalar]) -> None:
        field = matrix[0][0].field
        self._basis = jordan_basis(matrix)
        self._inverse = matrices.inverse(self._basis)
        self._upper = matrices.multiply(self._inverse, matrices.multiply(matrix, self._basis))
        own = [-field.i * row[k] for k, row in enumerate(self._upper)]
        frequencies = lattice_basis([*own, *rates])
        self.ring = SeriesRing(field, [time], time=time, frequencies=frequencies, flat=False)
        weights = (rational_combination(frequencies, w) or () for w in own)
        self._keys = [self.ring.algebra.key([0, *map(int, row)]) for row in weights]
        self._gaps: dict[int, Scalar] = {}

    def _apply(self, matrix: Matrix, motion: Motion) -> Motion:
        algebra = self.ring.algebra
        return algebra.times((map(algebra.constant, row) for row in matrix), motion)

    def _scalar(self, own: int, right: Part, start: Scalar) -> Part:
        """Solve u' = λ·u + right, where exp(λ·t) has the key `own`."""
        algebra, terms = self.ring.algebra, list[Part]()
        field = algebra.field
        for key, value in right.items():
            power = algebra.exponents(key)[0]
            if not (gap := key - power - own):
                terms.append({key + 1: value * Fraction(1, power + 1)})
                continue
            if gap not in self._gaps:
                pairs = zip(map(field, algebra.exponents(gap)[1:]), algebra.rates, strict=True)
                self._gaps[gap] = -field.i / field.dot(pairs)
            for k in range(power + 1):  # integration by parts
                value = value * self._gaps[gap] * (k - power - 1 if k else 1)
                terms.append({key - k: value})
            start -= value
        return algebra.cancel(algebra.add([*terms, {own: start} if start else {}]))

    def solve(self, right: Motion, start: Vector) -> Motion:
        algebra, found = self.ring.algebra, self._apply(self._inverse, right)
        for j, value in reversed([*enumerate(matrices.apply(self._inverse, start))]):
            later = zip(map(algebra.constant, self._upper[j][j + 1 :]), found[j + 1 :], strict=True)
            total = algebra.add([found[j], algebra.dot(later)])
            found[j] = self._scalar(self._keys[j], total, value)
        return self._apply(self._basis, found)


def regular_series(
    system: SmallSystem, start: Sequence[Expr], order: int, run: Run
) -> list[Series]:
    """Return the solution from some values at the time 0."""
    field, time = system.field, system.time
    wanted = matrices.transpose([system.coefficients(value, order) for value in start])
    smooth = [system.without_poles(right, order) for right in system.right_sides]
    rights, rates = at_fixed_rates(system, smooth, order)
    system = replace(system, right_sides=rights)
    ring = SeriesRing(field, [time], time=time, frequencies=lattice_basis(rates), flat=False)
    point = [*map(ring.algebra.constant, wanted[0])]
    matrix = system.linear_part(system.along(ring, point, 1), _ADVICE)
    linear = _LinearProblem(matrix, time, rates)
    ring, algebra = linear.ring, linear.ring.algebra

    moved = linear.solve(system.along(ring, point, 1).unperturbed(), [field.zero] * len(point))
    motions = [[algebra.cancel(algebra.add(pair)) for pair in zip(point, moved, strict=True)]]
    graded = system.along_solution(ring, motions[0], order, matrix, _ADVICE)
    degrees = Degrees(graded.circuit, graded.forms)
    for degree in range(1, order + 1):
        motions.append(linear.solve(degrees.known(), wanted[degree]))
        degrees.feed(degrees.inputs(motions[-1]))
        run.report(degree, order)
    return in_small(ring, system.small, motions)


def taylor_series(
    ring: SeriesRing, rates: Mapping[str, Expr], start: Vector, divisors: Sequence[Expr] = ()
) -> list[Series]:
    """Return the solution in powers of a ring's one variable, the time since the start.

    `rates` and `start` begin with those of the time itself. The `divisors` must not vanish there.
    """
    assert ring.order is not None
    algebra, circuit = ring.algebra, Circuit(ring.algebra, len(start), ring.order)
    forms = map(circuit.form, circuit.inputs, map(algebra.constant, start))
    expressions = [*rates.values(), *(1 / divisor for divisor in divisors)]
    bindings, time = dict(zip(rates, forms, strict=True)), next(iter(rates))
    outputs = expand_vector_field(ring, circuit, expressions, bindings, [time])[: len(start)]
    evaluation, slopes = Evaluation(circuit, outputs), [form.constant for form in outputs]
    degrees = [[*map(algebra.constant, start)]]
    for degree in range(1, ring.order + 1):
        slopes = evaluation.complete(degrees[-1]) if degree > 1 else slopes
        step = {1: ring.field(Fraction(1, degree))}
        degrees.append([algebra.multiply(slope, step) for slope in slopes])
    return [Series(ring, dict(enumerate(c)), ring.order) for c in zip(*degrees, strict=True)]

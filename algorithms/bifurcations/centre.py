"""The system on the centre manifold of a bifurcation point, exactly or in decimals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from dulac.algorithms.bifurcations.family import Family
from dulac.algorithms.local.jordan import JordanChains
from dulac.algorithms.local.maps import MAP
from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.manifolds.splitting import Splitting
from dulac.algorithms.reduction.problem import Problem
from dulac.algorithms.reduction.reduce import reduce
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import se

Terms = list[dict[tuple[int, ...], Scalar]]


def expand(
    family: Family, point: Vector, variables: int = 0, order: int = 1, *, unfolded: bool = False
) -> LocalSystem:
    """Compile a family about a point. Its parameters are constants, unless they are `unfolded`."""
    field, count = point[0].field, len(family.states)
    names, right_sides = family.names, [*family.right_sides]
    if unfolded:
        right_sides += [se.Symbol(p) if family.discrete else se.Integer(0) for p in family.varied]
    else:
        write = field.symbol if isinstance(field, Decimals) else to_expr
        values = {se.Symbol(p): write(v) for p, v in zip(family.varied, point[count:], strict=True)}
        names, right_sides = names[:count], [substitute(right, values) for right in right_sides]
    if not field.transcendental and any(e.atoms(type(se.pi)) for e in right_sides):
        _ = field.pi  # before the ring chooses its layout
    ring = SeriesRing(field, [f"mode {k}" for k in range(variables)], order=order, time="no time")
    return LocalSystem.expand(ring, names, right_sides, point[: len(names)], family.varied)


def branches_cross(family: Family, point: Vector) -> bool:
    """Tell whether the parameter fails to make up for the rank that the linear part has lost."""
    count, neutral = len(family.states), point[0].field(int(family.discrete))
    rows = matrices.shifted(expand(family, point, unfolded=True).mean_linear_part(), neutral)
    return len(matrices.row_reduce(rows[:count])[1]) < count


class CentreManifold:
    """Its variables are the `critical` modes, and then the distances of the parameters.

    A repeated eigenvalue must be one Jordan chain. The first nonzero entry of an eigenvector is 1.
    """

    def __init__(self, family: Family, point: Vector, matrix: Matrix, critical: Vector) -> None:
        self.family, self.point, self.matrix, self.critical = family, point, matrix, critical
        self.field = point[0].field
        self.columns: list[Vector] = []
        self.dual: Matrix = []
        self.partners: list[int] = []
        """The place of each mode's conjugate."""
        for value in dict.fromkeys(critical):
            columns, rows = (
                JordanChains(m, real=False)(value, critical.count(value))
                for m in (matrix, matrices.transpose(matrix))
            )
            pairing = matrices.inverse([matrices.apply(columns, row) for row in rows])
            self.columns += columns
            self.dual += matrices.multiply(pairing, rows)
        for k, value in enumerate(critical):
            is_real = value in (0, 1, -1)
            self.partners.append(k if is_real else k - 1 if k in self.partners else k + 1)
        self._reduced = cache(self._reduce)
        self._common_order = 0

    def use_one_reduction(self, order: int) -> None:
        """Read all further terms in the same coordinates, as those need that are not invariant."""
        self._common_order = order

    def _reduce(self, order: int, unfolded: int) -> Terms:
        own, blank = len(self.critical), [self.field.zero] * unfolded
        splitting = Splitting.along(self.matrix, self.columns, self.dual, unfolded)
        splitting = replace(
            splitting,
            columns=[column + blank for column in self.columns] + splitting.columns[own:],
            dual=[row + blank for row in self.dual] + splitting.dual[own:],
        )
        system = expand(self.family, self.point, own + unfolded, order, unfolded=bool(unfolded))
        if self.family.discrete:
            system, splitting = replace(system, dynamics=MAP), splitting.for_map()
        system = replace(system, forms=[replace(form, constant={}) for form in system.forms])
        on_circle = self.family.discrete and own == 2  # balls cannot tell that λ·λ̄ is 1
        keep = [[1, 1, *[0] * unfolded]] * on_circle
        # Neutral modes alone leave every term resonant, so the graph is as good as a normal form.
        style = "graph" if all(x == self.family.discrete for x in self.critical) else "normal"
        point = self.point[: len(system.forms)]
        found = reduce(Problem(system, point, unfolded, splitting, style, keep=keep))
        return [{m: value for m, _, value in series.terms()} for series in found.flow]

    def term(self, mode: int, *powers: int) -> Scalar:
        """Return the real part of a coefficient in a mode's equation, over a map's multiplier.

        The powers of the parameters may be left out.
        """
        own, field = len(self.critical), self.field
        unfolded = len(self.family.varied) * any([*powers[own:], self._common_order])
        powers = (*powers, *[0] * (own + unfolded))[: own + unfolded]
        terms = self._reduced(max(sum(powers), 2, self._common_order), unfolded)
        image = (*(powers[k] for k in self.partners), *powers[own:])
        pairs = []
        for k, monomial in ((mode, powers), (self.partners[mode], image)):
            inverse = self.critical[self.partners[k]] if self.family.discrete else field.one
            pairs.append((terms[k].get(monomial, field.zero), inverse / 2))
        return self.real(field.sum_of_products(pairs))

    def real(self, value: Scalar) -> Scalar:
        """Tidy a sum that is known to be real. Whether a ball is 0 is left to the caller."""
        field = self.field
        return field(field(value).ball.real) if isinstance(field, Decimals) else value.cancelled()

    def gradient(self, mode: int, *powers: int) -> Vector:
        """Return the derivative of a `term` by each parameter."""
        return [self.term(mode, *powers, *[0] * k, 1) for k in range(len(self.family.varied))]

    def curvature(self, mode: int, powers: Sequence[int], direction: Vector) -> Scalar:
        """Return the part of a `term` that is quadratic in two parameters, along a direction."""
        a, b = direction
        return self.field.dot(
            (self.term(mode, *powers, 2 - k, k), a ** (2 - k) * b**k) for k in range(3)
        )

    def squares(self, mode: int = 0) -> Vector:
        """Return the squared modulus of each entry of an eigenvector."""
        pairs = zip(self.columns[mode], self.columns[self.partners[mode]], strict=True)
        return [self.field.dot([pair]) for pair in pairs]

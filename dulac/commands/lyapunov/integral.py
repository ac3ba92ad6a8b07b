"""The method by a first integral: from a model to its keys, their words and their check."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain
from math import comb, isqrt
from random import Random
from typing import Any

from dulac.algorithms.analyses.bifurcation import CRITICALITY
from dulac.algorithms.analyses.first_integral import (
    QUANTITY,
    Centre,
    FirstIntegral,
    Saddle,
    quantities,
)
from dulac.algorithms.local.run import PLAIN, Run
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.numbers.radicals import principal_root
from dulac.cas_backend.numbers.rationals import fmpq
from dulac.cas_backend.numbers.signs import conjugate, is_real, known_sign, sign
from dulac.cas_backend.numbers.transfer import transfer
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.spelling import abridged
from dulac.commands.manifold.spectrum import Spectrum
from dulac.commands.manifold.verdict import is_told_from_zero
from dulac.commands.shared.local import field_of, localise, point_in_words
from dulac.reading import Model
from dulac.results import Block, Equation, Formula, Heading, Paragraph, Result
from dulac.results.conditions import assumptions

METHOD = "`method='integral'`"
_HIGHEST_DEGREE = 5000
"""Of the integral. Even with bare numbers, the time grows as its fourth power."""


class Planar:
    """A planar model in the coordinates (u, v) of a `Centre` or a `Saddle`."""

    def __init__(
        self, model: Model, field: Field, count: int, modulus: int | None, cut: int | None
    ) -> None:
        if len(model.unknowns) != 2:
            raise InputError(
                f"{METHOD} takes two unknowns, not {len(model.unknowns)}; the default method takes "
                "any number"
            )
        self.model, self.field, self.count, self.cut = model, field, count, cut
        self.modulus, self.domain = modulus, domain_of(field, modulus)
        self.linear, self.basis, self.square = _linear_part(model, field)
        if self.square is not None:  # in a field of its own, since a root slows the recursion
            root = principal_root(transfer(self.square, field_of(model)), 2)
            self.frequency = str(domain_of(root.field, modulus).lift(root))
        self.order = count * self.linear.period + 1
        if self.order > _HIGHEST_DEGREE:
            raise InputError(
                f"these quantities lie at degree {self.order}, and the limit is {_HIGHEST_DEGREE}"
            )
        self.system = system = localise(model, ["u", "v"], self.order, field)[0]
        self.inverse = matrices.inverse(self.basis)
        changed = system.changed(system.as_parts(self.basis), system.as_parts(self.inverse))
        self.exact = {
            m: [self._coefficients(part, m) for part in row]
            for m, row in enumerate(changed.nonlinear_degrees(), 2)
            if any(row)
        }
        rate = self.linear.square if isinstance(self.linear, Centre) else self.linear.rate
        if cut is not None and not all(field(x).is_number for x in chain([rate], *self.basis)):
            raise InputError(
                "`parameter_degree=` needs a linear part without parameters; give them `values=`"
            )
        self.forms = {
            m: [[*map(self._graded, form)] for form in row] for m, row in self.exact.items()
        }

    def _coefficients(self, part: Part, degree: int) -> list[Scalar]:
        algebra = self.system.ring.algebra
        found = {algebra.exponents(key)[1]: c for key, c in algebra.blocks(part).items()}
        return [found.get(j, self.field.zero) for j in range(degree + 1)]

    def _graded(self, value: Scalar) -> Part:
        """Move a coefficient to the domain, and split it by degree in the parameters."""
        field, pieces = self.field, {0: value}
        if self.cut is not None:
            if not value.as_fraction()[1].is_number or not all(
                g.is_parameter or g.ball for g in value.generators()
            ):
                raise InputError(
                    "`parameter_degree=` needs coefficients that are polynomials in the "
                    f"parameters, and one is {abridged(str(value).replace('**', '^'))}"
                )
            places = [k for k, g in enumerate(field.generators) if g.is_parameter]
            terms: dict[int, dict[tuple[int, ...], fmpq]] = {}
            for powers, number in value.numerator.to_dict().items():
                terms.setdefault(int(sum(powers[k] for k in places)), {})[powers] = number
            pieces = {
                degree: Scalar(field, field.context.from_dict(found), value.denominator)
                for degree, found in terms.items()
                if degree <= self.cut
            }
        return {degree: x for degree, piece in pieces.items() if (x := self.domain(piece))}

    def keys(self, run: Run = PLAIN) -> dict[str, Any]:
        return self._keys(
            quantities(self.domain, self.linear, self.forms, self.count, self.cut or 0, run)
        )

    def _keys(self, found: Sequence[Scalar]) -> dict[str, Any]:
        domain, linear = self.domain, self.linear
        values = [domain.lift(v * domain(self._scale(k))) for k, v in enumerate(found, 1)]
        keys: dict[str, Any] = {"coefficients": [*map(str, values)], "criticality": "undecided"}
        if self.square is not None:
            keys |= {"frequency": self.frequency, "across": "stable"}
            leading = next(filter(None, values), None)
            is_whole = not self.modulus and (self.cut is None or not self.model.parameters)
            if (
                is_whole
                and leading
                and self._is_real()
                and is_told_from_zero(leading, "criticality")
            ):
                keys["criticality"] = CRITICALITY.get(known_sign(leading) or 0, "undecided")
        elif isinstance(linear, Saddle):
            keys["resonance"] = [linear.p, linear.q]
        return keys | {
            "nonzero": nonzero_texts(self.field, values),
            "assumptions": assumptions(self.field, self.modulus),
        }

    def _scale(self, k: int) -> Scalar:
        """At a focus, turn dH/dt into the mean growth of |z|²/2."""
        if isinstance(self.linear, Centre):
            return self.field(fmpq(comb(2 * k + 2, k + 1), 4 ** (k + 1))) / self.field(
                self.linear.square
            )
        return self.field.one / (1 if self.square is None else 2)

    def _is_real(self) -> bool:
        if isinstance(self.linear, Centre):
            return all(is_real(c) for row in self.exact.values() for form in row for c in form)
        return all([*map(conjugate, p)] == q[::-1] for p, q in self.exact.values())

    def checked_keys(self) -> dict[str, Any]:
        """Form all of H, and differentiate it along the equations on a random line."""
        domain, linear, numbers = self.domain, self.linear, Random(0)
        integral = FirstIntegral(domain, linear, self.forms, self.cut or 0)
        algebra, known = integral.algebra, integral.known
        slope = numbers.getrandbits(32)  # a form of degree n vanishes at n slopes at most
        evaluation, whole = self.system.start(), self.system.ring.algebra
        line = [whole.constant(a + b * slope) for a, b in self.basis]
        rates, gradients = [], []
        for n in range(linear.period, self.order + linear.period):
            if n > linear.period:
                integral.solve(n)
            velocity = [part.get(0, self.field.zero) for part in evaluation.complete(line)]
            rates.append([*map(self._graded, matrices.apply(self.inverse, velocity))])
            line, form = [{}, {}], [known.get((n, j), {}) for j in range(n + 1)]
            gradients.append(
                [
                    algebra.add(algebra.scale(form[j], (n - j) * slope**j) for j in range(n)),
                    algebra.add(algebra.scale(form[j + 1], (j + 1) * slope**j) for j in range(n)),
                ]
            )
            pairs = zip(chain(*rates), chain(*reversed(gradients)), strict=True)
            claimed = algebra.scale(known.get((n, QUANTITY), {}), -(slope ** linear.monomial(n)))
            if algebra.add([integral.dot(pairs), claimed]):
                raise VerificationError(f"the first integral leaves a residual at degree {n}")
        degrees = (linear.period * (k + 2) for k in range(self.count))
        return self._keys([domain.sum(known[n, QUANTITY].values()) for n in degrees])


def require_autonomous(model: Model, is_forced: bool) -> None:
    if is_forced:
        raise InputError(
            f"lyapunov takes an autonomous system, and this one depends on {model.time}; "
            "dulac manifold with `polar=` takes forcing"
        )


def _linear_part(model: Model, field: Field) -> tuple[Centre | Saddle, Matrix, Scalar | None]:
    """Return the kind of point, the matrix from (u, v) to the unknowns, and ω² at a focus."""
    probe = localise(model, [], 1, field)[0]
    require_autonomous(model, bool(probe.ring.frequencies))
    (a, b), (c, d) = matrix = probe.mean_linear_part()
    trace, determinant = a + d, a * d - b * c
    ratio = _resonance(trace, determinant)
    if ratio is None:
        raise InputError(
            f"{point_in_words(model)} is neither a weak focus nor a resonant saddle: {METHOD} "
            "needs eigenvalues whose ratio is a negative rational number, but they are "
            f"{Spectrum(model).in_words()}; go to such a point with `values=` and `at=`"
        )
    determinant.inverse()  # which records it
    p, q = ratio.numerator, ratio.denominator
    is_focus = not trace and is_real(determinant)
    is_focus = is_focus and sign(determinant, "to tell a focus from a saddle") > 0
    if is_focus and all(map(is_real, (a, b, c))):
        basis = [[field.one, field.zero], [-a / b, -1 / b]]
        return Centre(_plain(determinant)), basis, determinant
    if trace:
        rate = trace / (p - q)
        if known_sign(rate) == -1:
            p, q, rate = q, p, -rate
    else:
        rate = principal_root(-determinant, 2) if b and c else a
    columns = [_eigenvector(matrix, rate * k) for k in (p, -q)]
    if is_focus and b and c:  # the first unknown is Re z
        columns = [[x / 2 for x in column] for column in columns]
    return (
        Saddle(p, q, _plain(rate)),
        matrices.transpose(columns),
        determinant if is_focus else None,
    )


def _resonance(trace: Scalar, determinant: Scalar) -> Fraction | None:
    """Return r ≥ 1 if it is rational and the eigenvalues are as r to −1."""
    if not determinant:
        return None
    with trace.field.unrecorded():
        gap = (-trace * trace / determinant).as_rational()  # r − 2 + 1/r
    if gap is None or gap < 0:
        return None
    square = gap * (gap + 4)
    root = Fraction(isqrt(square.numerator), isqrt(square.denominator))
    return (gap + 2 + root) / 2 if root**2 == square else None


def _eigenvector(matrix: Matrix, value: Scalar) -> list[Scalar]:
    """Scale the first entry to 1; in a triangular matrix, the entry of the eigenvalue's row."""
    (a, b), (c, d) = matrix
    if b and c:
        return [value.field.one, (value - a) / b]
    return [value.field.one, c / (a - d)] if value == a else [b / (d - a), value.field.one]


def _plain(value: Scalar) -> Any:
    number = value.as_rational()
    return value if number is None else fmpq(number.numerator, number.denominator)


def tell_quantities(result: Result, labels: Sequence[Formula]) -> Iterator[Block]:
    """Tell all but the verdict."""
    stored, cut = result.stored, result.options.get("parameter_degree")
    if "resonance" in stored:
        p, q = stored["resonance"]
        yield Heading(f"Saddle quantities of the resonance {p}:-{q}")
        yield Paragraph(
            "A series begins with the resonant monomial in the eigenvectors' coordinates. Its "
            "derivative has these coefficients at that monomial's square, cube and higher powers."
        )
    else:
        yield Heading("Lyapunov coefficients, from a first integral")
        yield Paragraph(
            "The frequency is ", stored["frequency"], ". Each coefficient is the real part of that "
            "of the normal form where the earlier ones vanish.",
        )  # fmt: skip
    if cut is not None:
        yield Paragraph(f"Terms of a degree above {cut} in the parameters are left out.")
    yield from map(Equation, labels, stored["coefficients"])

"""From a guess to a ball that holds exactly one zero: Newton's method, then Krawczyk's test."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import acb, acb_mat, arb

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.decimals import Decimals, Imprecise
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector

Equations = Callable[[Vector], tuple[Vector, Matrix]]
"""Encloses an analytic function and its Jacobian matrix. It may raise where they do not exist."""

_STEPS = 120
"""Enough to part two zeros that are 10⁻³⁰ apart, towards which each step halves the distance."""
_HALVINGS = 12
"""Where a four-thousandth of a step does not help, the method has stalled."""
_INFLATIONS = 6
"""Each widens the box sixteenfold; about a simple zero, one or two are enough."""
_CREEPING = 1e-7
"""Steps that get this short without converging lead to a multiple zero."""
_LARGEST_DENOMINATOR = 10**6
"""Of a fraction that is tried as the exact zero. Any other zero is enclosed."""


class NoZero(ArithmeticError):
    """The `cause` is "undefined" (at the guess), "singular" or "diverges". It ended `where`."""

    def __init__(self, cause: str, where: Vector) -> None:
        super().__init__(cause)
        self.cause, self.where = cause, where


def prove_zero(field: Decimals, equations: Equations, guess: Vector) -> Vector:
    """Return the simple zero that a guess leads to, or raise `NoZero`.

    Real equations are followed through real points. A simple rational zero comes back exactly.
    """
    newton = _Newton(field, equations, guess)
    middle = newton.converge()
    if (exact := newton.rational_zero(middle)) is not None:
        return exact
    balls = newton.enclose(middle)
    (settled,) = field.settled([dict(enumerate(map(field, balls)))], "the point")
    return [settled.get(k, field.zero) for k in range(len(balls))]


class _Newton:
    def __init__(self, field: Decimals, equations: Equations, guess: Vector) -> None:
        self.field, self.equations, self.guess = field, equations, guess
        self.is_real = False
        start = self.evaluate(guess)
        if start is None:
            raise NoZero("undefined", guess)
        self.start = start
        self.scale = _norm([field(x).ball for x in guess]) if any(guess) else arb(1)
        self.is_real = _are_real(*start, acb_mat([[field(x).ball for x in guess]]))

    def evaluate(self, point: Sequence[Scalar | acb]) -> tuple[acb_mat, acb_mat] | None:
        field = self.field
        try:
            values, jacobian = self.equations([*map(field, point)])
        except (InputError, ArithmeticError):
            return None
        column = acb_mat([[field(x).ball] for x in values])
        matrix = acb_mat([[field(x).ball for x in row] for row in jacobian])
        is_finite = all(z.is_finite() for m in (column, matrix) for z in m.entries())
        return (column, matrix) if is_finite and _are_real(column) >= self.is_real else None

    def _failure(self, cause: str, point: Sequence[acb]) -> NoZero:
        return NoZero(cause, [*map(self.field, point)])

    def _inverse(self, jacobian: acb_mat, point: Sequence[acb]) -> acb_mat:
        try:
            return jacobian.mid().solve(_unit(len(point)), algorithm="approx").mid()
        except ZeroDivisionError:
            raise self._failure("singular", point) from None

    def converge(self) -> list[acb]:
        """Damp each step until the next one would be shorter, a test that no scaling affects."""
        point, (values, jacobian) = [self.field(x).ball.mid() for x in self.guess], self.start
        scale = self.scale
        for _ in range(_STEPS):
            inverse = self._inverse(jacobian, point)
            step = (inverse * values).mid().entries()
            length = _norm(step)
            if length <= self.field.negligible * min(scale, _norm(point) + scale * _CREEPING):
                return [(x - dx).mid() for x, dx in zip(point, step, strict=True)]
            for halving in range(_HALVINGS):
                trial = [(x - dx / 2**halving).mid() for x, dx in zip(point, step, strict=True)]
                found = self.evaluate(trial)
                if found is not None and _norm((inverse * found[0]).entries()) < length:
                    break
            else:
                break
            point, (values, jacobian), scale = trial, found, max(scale, _norm(trial))
        raise self._failure("singular" if length < _CREEPING * scale else "diverges", point)

    def rational_zero(self, middle: list[acb]) -> Vector | None:
        """Return the simple fractions that Newton's method has reached, if they are a simple zero.

        That needs no box, on which a quotient such as sin(x)/x could not be enclosed.
        """
        field, width = self.field, arb(0, self.field.negligible * self.scale)
        fractions = [_simplest(z + width) for z in middle]
        exact: Vector = [field(x) for x in fractions if x is not None]
        found = self.evaluate(exact) if len(exact) == len(middle) else None
        if found is None or not all(z.is_zero() for z in found[0].entries()):
            return None
        return None if found[1].det().contains(0) else exact

    def enclose(self, middle: list[acb]) -> list[acb]:
        """If m − Y·f(m) + (1 − Y·Df(X))·(X − m) lies inside X, it holds the one zero in X.

        Each unknown has its own unit, so its own radius, which grows until it holds that image.
        """
        share = arb(2) ** (-2 * self.field.bits // 3)
        radii = [(x.abs_upper() * share + share**8).abs_upper() for x in middle]
        at_middle = self.evaluate(middle)
        for _ in range(_INFLATIONS):
            spreads = [arb(0, radius) for radius in radii]
            box = [
                x + acb(r, 0 if self.is_real else r) for x, r in zip(middle, spreads, strict=True)
            ]
            if at_middle is None or (on_box := self.evaluate(box)) is None:
                break
            inverse = self._inverse(at_middle[1], middle)
            offsets = acb_mat([[x - m] for x, m in zip(box, middle, strict=True)])
            moves = (_unit(len(box)) - inverse * on_box[1]) * offsets - inverse * at_middle[0]
            sizes = [*zip((move.abs_upper() for move in moves.entries()), radii, strict=True)]
            if all(size < radius / 2 for size, radius in sizes):
                return [x + move for x, move in zip(middle, moves.entries(), strict=True)]
            radii = [max(16 * size, radius).abs_upper() for size, radius in sizes]
        if not self.field.is_repeat:
            raise Imprecise("prove that there is one equilibrium")
        raise self._failure("singular", middle)


def _unit(size: int) -> acb_mat:
    return acb_mat([[int(i == j) for j in range(size)] for i in range(size)])


def _are_real(*matrices: acb_mat) -> bool:
    return all(z.imag.is_zero() for matrix in matrices for z in matrix.entries())


def _norm(vector: Sequence[acb]) -> arb:
    return max(z.abs_upper() for z in vector)


def _simplest(z: acb) -> Fraction | None:
    middle = z.real.mid().fmpq()
    guess = Fraction(int(middle.p), int(middle.q)).limit_denominator(_LARGEST_DENOMINATOR)
    return guess if (z * guess.denominator).contains(guess.numerator) else None

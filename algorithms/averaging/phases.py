"""Taking the time out of the sines and cosines of a forced system."""

from collections.abc import Callable, Collection, Sequence

from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import rational_combination
from dulac.cas_backend.poisson.harmonics import split_phase
from dulac.cas_backend.symbolic import Expr, head_of, names_in, se
from dulac.cas_backend.walking import subexpressions

HarmonicRule = Callable[[str, list[int], Expr], Expr]
"""Writes "sin" or "cos" of θ + rest, or "exp" of iθ + rest, with θ = ⟨multiples, frequencies⟩·t."""


def with_harmonics(
    value: Expr,
    time: str,
    unknowns: Collection[str],
    frequencies: Sequence[Scalar],
    rule: HarmonicRule,
) -> Expr:
    """Replace each harmonic in which the time runs at a combination of the frequencies."""
    images: dict[Expr, Expr] = {}
    for part in subexpressions(value) if frequencies else ():
        head = "exp" if part.is_Pow and part.args[0] == se.E else head_of(part)
        if head in ("sin", "cos", "exp") and time in names_in(part):
            rates, rest = split_phase(part.args[-1].xreplace(images), [time], {time, *unknowns})
            unit = se.I if head == "exp" else se.Integer(1)
            rate = to_scalar(frequencies[0].field, rates.get(time, 0) / unit)
            if rate and (multiples := rational_combination(frequencies, rate)):
                images[part] = rule(head, [*map(int, multiples)], rest)
    return value.xreplace(images)

"""What series rest on: their divisors, and what else was assumed."""

from collections.abc import Iterable

from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.printing import independence_assumptions, nonzero_texts
from dulac.cas_backend.poisson.series import Series


def conditions(
    field: Field, *shown: Iterable[Series], modulus: int | None = None
) -> dict[str, list[str] | None]:
    """Return the keys ``nonzero`` and ``assumptions`` of a result that shows these series."""
    values = (c for vector in shown for series in vector for c in series.coefficients())
    return {
        "nonzero": nonzero_texts(field, values),
        "assumptions": assumptions(field, modulus),
    }


def assumptions(field: Field, modulus: int | None) -> list[str] | None:
    reduced = [f"Every formula holds modulo the prime {modulus}."] if modulus else []
    return [*independence_assumptions(field), *reduced] or None

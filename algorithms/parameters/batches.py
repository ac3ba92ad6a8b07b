"""Lists of coefficients: which monomials to compute together, where, and what to save."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from hashlib import sha256
from math import prod

from dulac.algorithms.checkpoint import Checkpoint, SavedParts, announce_resumption
from dulac.algorithms.invariance import Progress
from dulac.algorithms.parallel import Workers, finished
from dulac.algorithms.parameters.divisors import Entry, coefficients
from dulac.algorithms.parameters.family import Family, Monomial, Rescaled
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.portable import (
    Packed,
    PackedField,
    pack,
    pack_field,
    unpack,
    unpack_field,
)

_SMALLEST_BATCH = 20_000
"""In pairs of divisors. Less is not worth a task."""
_BATCHES_A_WORKER = 4
_FEWEST_BATCHES = 16
_NEIGHBOURS = 16


def pair_count(monomial: Monomial) -> int:
    """Count the pairs of monomials whose product divides this one: the measure of its work."""
    return prod((k + 1) * (k + 2) // 2 for k in monomial if k)


def form_batches(monomials: Sequence[Monomial], count: int) -> list[list[Monomial]]:
    """Group monomials into roughly `count` batches, the longest first.

    In lexicographic order, neighbours share the most divisors. A monomial adds to a batch only the
    work that it does not share with one of the last few there, and so nothing if it divides one.
    """
    ordered = sorted(monomials, reverse=True)
    added = []
    for place, monomial in enumerate(ordered):
        before = ordered[max(0, place - _NEIGHBOURS) : place]
        shared = (pair_count(tuple(map(min, monomial, other))) for other in before)
        added.append(pair_count(monomial) - max(shared, default=0))
    limit = max(_SMALLEST_BATCH, sum(added) // count)
    batches: list[list[Monomial]] = []
    loads: list[int] = []
    for monomial, extra in zip(ordered, added, strict=True):
        whole = pair_count(monomial)
        if batches and (not extra or loads[-1] + extra <= max(limit, 2 * (whole - extra))):
            batches[-1].append(monomial)
            loads[-1] += extra
        else:
            batches.append([monomial])
            loads.append(whole)
    return [batch for _, batch in sorted(zip(loads, batches, strict=True), reverse=True)]


@dataclass(frozen=True)
class _Job:
    """A family as plain data."""

    field: PackedField
    exponents: Sequence[Sequence[int]]
    vectors: Packed
    """λ, and then each α_q."""
    whole: bool


def _as_rows(algebra: PartAlgebra, vectors: Sequence[Sequence[Entry]]) -> Iterator[list[Part]]:
    return ([*map(algebra.constant, vector)] for vector in vectors)


def _as_vectors(algebra: PartAlgebra, packed: Packed) -> list[list[Scalar]]:
    return [[part.get(0, algebra.field.zero) for part in row] for row in unpack(algebra, packed)]


def _compute_batch(job: _Job, batch: Sequence[Monomial]) -> Packed:
    """Run in a worker."""
    algebra = PartAlgebra(unpack_field(job.field), 0)
    vectors: Sequence[Sequence[Entry]] = (elements := _as_vectors(algebra, job.vectors))
    if job.whole:
        vectors = [[int(entry.as_rational() or 0) for entry in vector] for vector in elements]
    found, denominator = coefficients(job.exponents, vectors, batch)
    share = algebra.field(Fraction(1, denominator))
    return pack(algebra, _as_rows(algebra, [[share * x for x in vector] for vector in found]))


def single_coefficients(
    family: Family,
    monomials: Sequence[Monomial],
    workers: Workers | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> Mapping[Monomial, Sequence[Scalar]]:
    """Return the coefficient vector of each monomial in the normal form by levels."""
    field = family.eigenvalues[0].field
    algebra, rescaled = PartAlgebra(field, 0), Rescaled.of(family)
    family.record_divisors(monomials)
    wanted = {monomial for monomial in monomials if any(monomial) and family.may_stay(monomial)}
    vectors: Sequence[Sequence[Entry]] = (
        rescaled.vectors if rescaled else [family.eigenvalues, *family.vectors]
    )
    if checkpoint:
        checkpoint = checkpoint.section(repr([g.text for g in family.parameters]))
        checkpoint = SavedParts(checkpoint, algebra, _as_rows(algebra, vectors)).checkpoint
    found = _restored(checkpoint, algebra, wanted)
    count = max(_FEWEST_BATCHES, _BATCHES_A_WORKER * workers.count if workers else 0)
    batches = form_batches(list(wanted - found.keys()), count)
    packed_vectors = pack(algebra, _as_rows(algebra, vectors))
    job = _Job(pack_field(field), family.exponents, packed_vectors, bool(rescaled))
    for batch, packed in finished(workers, partial(_compute_batch, job), batches):
        if checkpoint:
            name = f"batch-{sha256(repr(batch).encode()).hexdigest()[:16]}"
            checkpoint.save(name, {"monomials": batch, "coefficients": packed})
        found.update(zip(batch, _as_vectors(algebra, packed), strict=True))
        if progress:
            progress(len(found), len(wanted))
    if rescaled:
        factors = {monomial: rescaled.factor(monomial) for monomial in found}
        found = {m: [entry * factors[m] for entry in vector] for m, vector in found.items()}
    zeros = [field.zero] * len(family.eigenvalues)
    return {m: found.get(m, zeros) if any(m) else family.eigenvalues for m in monomials}


def _restored(
    checkpoint: Checkpoint | None, algebra: PartAlgebra, wanted: set[Monomial]
) -> dict[Monomial, list[Scalar]]:
    """Gather what the batches of any earlier list hold."""
    found: dict[Monomial, list[Scalar]] = {}
    for saved in filter(None, map(checkpoint.load, checkpoint.names())) if checkpoint else ():
        vectors = _as_vectors(algebra, saved["coefficients"])
        pairs = zip(map(tuple, saved["monomials"]), vectors, strict=True)
        found |= {monomial: vector for monomial, vector in pairs if monomial in wanted}
    if found:
        announce_resumption(f"{len(found)} of the {len(wanted)} coefficients")
    return found

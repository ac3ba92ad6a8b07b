"""Lists of coefficients: which monomials to compute together, where, and what to save."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from hashlib import sha256
from math import prod

from dulac.algorithms.local.checkpoint import (
    Checkpoint,
    announce_misfit,
    announce_resumption,
    describe,
    digests_of,
)
from dulac.algorithms.local.run import Run
from dulac.algorithms.parallel import finished
from dulac.algorithms.parameters.divisors import Entry, coefficients
from dulac.algorithms.parameters.family import Monomial, PolynomialFamily, Rescaled
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.portable import (
    Packed,
    PackedField,
    UnknownGenerator,
    pack,
    pack_field,
    unpack,
    unpack_field,
)

_SMALLEST_BATCH = 20_000
"""In pairs of divisors. Less is not worth a task."""
_BATCHES_A_WORKER = 4
"""So that a worker that finishes early finds another."""
_FEWEST_BATCHES = 16
"""So that one process, too, has something to save and to report as it goes."""
_NEIGHBOURS = 16
"""How far back shared work is looked for, which keeps the grouping linear in the list."""
_NAME = re.compile(r"batch-\w+")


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
    modulus: int | None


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
    domain = domain_of(algebra.field, job.modulus)
    found, denominator = coefficients(domain, job.exponents, vectors, batch)
    share, image = domain(Fraction(1, denominator)), algebra.over(domain)
    return pack(image, _as_rows(image, [[share * x for x in vector] for vector in found]))


def single_coefficients(
    family: PolynomialFamily, monomials: Sequence[Monomial], run: Run, modulus: int | None = None
) -> Mapping[Monomial, Sequence[Scalar]]:
    """Return the coefficient vector of each monomial in the normal form by levels."""
    field = family.eigenvalues[0].field
    algebra, rescaled = PartAlgebra(field, 0), Rescaled.of(family)
    family.record_divisors(monomials)
    wanted = {monomial for monomial in monomials if any(monomial) and family.may_stay(monomial)}
    vectors: Sequence[Sequence[Entry]] = (
        rescaled.vectors if rescaled else [family.eigenvalues, *family.vectors]
    )
    found, digests, checkpoint = {}, [], run.section(modulus).checkpoint
    if checkpoint:
        names = repr([g.text for g in family.parameters])
        series = describe(algebra, _as_rows(algebra, vectors))
        digests = digests_of(checkpoint.choices, [f"{names} {family.exponents} {series}"])
        # A batch costs as much to check as to compute, so one without digests must be of this text.
        own = {*digests} if modulus else {*digests, checkpoint.text_fingerprint(names, series)}
        found = _restored(checkpoint, own, algebra, wanted)
    count = max(_FEWEST_BATCHES, _BATCHES_A_WORKER * run.workers.count if run.workers else 0)
    batches = form_batches(list(wanted - found.keys()), count)
    packed_vectors = pack(algebra, _as_rows(algebra, vectors))
    job = _Job(pack_field(field), family.exponents, packed_vectors, bool(rescaled), modulus)
    for batch, packed in finished(run.workers, partial(_compute_batch, job), batches):
        if checkpoint:
            name = f"batch-{sha256(repr(batch).encode()).hexdigest()[:16]}"
            checkpoint.save(name, digests, {"monomials": batch, "coefficients": packed})
        found.update(zip(batch, _as_vectors(algebra, packed), strict=True))
        run.report(len(found), len(wanted))
    domain, zeros = domain_of(field, modulus), [field.zero] * len(family.eigenvalues)
    if rescaled:
        factors = {monomial: domain(rescaled.factor(monomial)) for monomial in found}
        found = {m: [domain(x) * factors[m] for x in vector] for m, vector in found.items()}
    return {
        m: [domain.lift(x) for x in (found.get(m, zeros) if any(m) else family.eigenvalues)]
        for m in monomials
    }


def _restored(
    checkpoint: Checkpoint, fingerprints: set[str], algebra: PartAlgebra, wanted: set[Monomial]
) -> dict[Monomial, list[Scalar]]:
    """Gather what the batches of any earlier list hold."""
    found: dict[Monomial, list[Scalar]] = {}
    pieces = checkpoint.pieces(_NAME)
    own = [piece for piece in pieces if piece.fingerprint in fingerprints]
    for saved in filter(None, (piece.load() for piece in own)):
        with suppress(UnknownGenerator):
            vectors = _as_vectors(algebra, saved["coefficients"])
            pairs = zip(map(tuple, saved["monomials"]), vectors, strict=True)
            found |= {monomial: vector for monomial, vector in pairs if monomial in wanted}
    if found:
        announce_resumption(f"{len(found)} of the {len(wanted)} coefficients")
    elif not own and any(piece.is_related for piece in pieces):
        announce_misfit()
    return found

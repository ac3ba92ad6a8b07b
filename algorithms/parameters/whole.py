"""The whole normal form by levels, in one process or in shares.

A polynomial takes longer to send than to multiply, so workers exchange nothing. Each runs every
step on the terms that its share depends on, and returns only its share: the terms whose power of
the first variable lies in some range. This is Proposition 2 for the exponents of the variables.
The highest degrees, where most of the work is, hardly overlap; the low ones are repeated.
"""

import logging
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from math import comb

from dulac.algorithms.checkpoint import Checkpoint, SavedParts, announce_resumption
from dulac.algorithms.invariance import Progress
from dulac.algorithms.local_system import LocalSystem
from dulac.algorithms.normal_forms.flows import SavedStages, Stage, compose_flows
from dulac.algorithms.normal_forms.homological import TriangularSolver
from dulac.algorithms.normal_forms.poincare_dulac import MapAndFlow, map_and_flow
from dulac.algorithms.parallel import Workers, finished
from dulac.algorithms.parameters.levels import ByLevel, PrunedAlgebra, diagonal_step
from dulac.algorithms.resonance import Resonances
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.portable import (
    Packed,
    PackedField,
    pack,
    pack_field,
    record_divisors,
    unpack,
    unpack_field,
)


def by_parameters(
    system: LocalSystem,
    solver: TriangularSolver,
    progress: Progress | None,
    checkpoint: Checkpoint | None = None,
    workers: Workers | None = None,
) -> MapAndFlow:
    """Compose the time-one flows of one generator for each level. The system is not forced."""
    grading = ByLevel(solver.resonances)
    stage = grading.marked(diagonal_step(system)[1])
    setting = [stage.field[1], stage.mapping[1], *(system.basis or ())]
    saved = SavedStages(SavedParts(checkpoint, grading.algebra, setting))
    stage = saved.latest(stage)
    if workers and (grading.algebra.flat or grading.algebra.count == 1):
        logging.getLogger("dulac").warning(
            "with one unknown, or without literal parameters, the work cannot be shared out, "
            "so it runs in one process"
        )
    elif workers and not stage.is_final:
        stage = _in_shares(grading, stage, saved.saved, workers, progress)
        saved.save(stage)
    return map_and_flow(system, grading.unmarked(compose_flows(grading, stage, saved, progress)))


@dataclass(frozen=True)
class _Job:
    """What every share starts from, as plain data."""

    field: PackedField
    count: int
    keep: Sequence[Sequence[int]]
    steps: int
    rows: Packed
    """The eigenvalues, and then the stage."""
    checkpoint: Checkpoint | None


def _in_shares(
    grading: ByLevel, stage: Stage, saved: SavedParts, workers: Workers, progress: Progress | None
) -> Stage:
    algebra, resonances, order = grading.algebra, grading.resonances, stage.order
    shares = _shares(algebra.count, order, workers.count)
    loaded = (saved.load(_share_name(share, order)) for share in shares)
    done = {share: rows for share, rows in zip(shares, loaded, strict=True) if rows}
    if done:
        announce_resumption(f"{len(done)} of the {len(shares)} shares")
    job = _Job(
        pack_field(algebra.field),
        algebra.count,
        resonances.near_resonances,
        stage.steps,
        pack(algebra, [[*map(algebra.constant, resonances.eigenvalues)], *stage.rows()]),
        saved.checkpoint if workers.share_files else None,
    )
    missing = [share for share in shares if share not in done]
    for share, packed in finished(workers, partial(_compute_share, job), missing):
        if saved.checkpoint:
            saved.checkpoint.save(_share_name(share, order), packed)
        done[share] = unpack(algebra, packed)
        if progress:
            progress(len(done), len(shares))
    return _joined([Stage.from_rows(order - 1, done[share]) for share in shares])


def _share_name(share: range, order: int) -> str:
    return f"powers-{share[0]}-to-{share[-1]}-of-order-{order}"


def _shares(count: int, order: int, most: int) -> list[range]:
    """Cut the powers of the first variable into ranges of about equal work.

    The work on a power is taken to be its weight in (y₁ + … + yₙ)^order.
    """
    weights = (comb(order, p) * (count - 1) ** (order - p) for p in range(order + 1))
    middles = [(a + b) * most for a, b in pairwise(accumulate(weights, initial=0))]
    cuts = {bisect_left(middles, 2 * k * count**order) for k in range(1, most)}
    return [range(a, b) for a, b in pairwise(sorted({0, *cuts, order + 1}))]


def _joined(shares: Sequence[Stage]) -> Stage:
    def union(rows: Sequence[Sequence[Part]]) -> list[Part]:
        return [{k: v for p in parts for k, v in p.items()} for parts in zip(*rows, strict=True)]

    degrees = shares[0].field
    divisors = {d: [part for share in shares for part in share.divisors[d]] for d in degrees}
    record_divisors(part for row in divisors.values() for part in row)
    return Stage(
        shares[0].steps,
        {d: union([share.field[d] for share in shares]) for d in degrees},
        {d: union([share.mapping[d] for share in shares]) for d in degrees},
        divisors,
    )


def _reaches(share: range, count: int, order: int, exponents: Sequence[int]) -> bool:
    """A bracket that raises the degree by e changes a variable's power by between −e and 2e."""
    left = order - sum(exponents[:count])
    return share[0] - 2 * left <= exponents[0] <= share[-1] + left


def _restricted(stage: Stage, wanted: Callable[[int], bool]) -> Stage:
    field, mapping = (
        {d: [{k: v for k, v in p.items() if wanted(k)} for p in row] for d, row in rows.items()}
        for rows in (stage.field, stage.mapping)
    )
    return replace(stage, field=field, mapping=mapping)


def _compute_share(job: _Job, share: range) -> Packed:
    """Run in a worker."""
    field = unpack_field(job.field)
    plain = PartAlgebra(field, job.count, flat=False)
    spectrum, *rows = unpack(PartAlgebra(field, job.count, [field.zero], flat=False), job.rows)
    stage = Stage.from_rows(job.steps, rows)
    algebra = PrunedAlgebra(field, job.count, 1, partial(_reaches, share, job.count, stage.order))
    resonances = Resonances(plain, [part.get(0, field.zero) for part in spectrum], job.keep)
    own = job.checkpoint and job.checkpoint.section(_share_name(share, stage.order))
    saved = SavedStages(SavedParts(own, algebra, ()))
    stage = saved.latest(_restricted(stage, algebra.wants))
    stage = compose_flows(ByLevel(resonances, algebra), stage, saved)
    return pack(algebra, _restricted(stage, lambda k: algebra.exponents(k)[0] in share).rows())

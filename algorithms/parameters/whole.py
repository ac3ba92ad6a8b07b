"""The whole normal form by levels, in one process or in shares.

A polynomial takes longer to send than to multiply, so workers exchange nothing. Each runs every
step on the terms that its share depends on, and returns only its share: the terms whose power of
the first variable lies in some range. This is Proposition 2 for the exponents of the variables.
The highest degrees, where most of the work is, hardly overlap; the low ones are repeated.
"""

import logging
import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from math import comb

from dulac.algorithms.local.checkpoint import Checkpoint
from dulac.algorithms.local.flows import Flows, Stage
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.invariance import MapAndFlow
from dulac.algorithms.local.resonance import Resonances
from dulac.algorithms.local.run import Run
from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.parallel import finished
from dulac.algorithms.parameters.levels import ByLevel, PrunedAlgebra, diagonal_step
from dulac.cas_backend.domains.modular import Modular, domain_of
from dulac.cas_backend.numbers.domain import Domain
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
    system: LocalSystem, solver: TriangularSolver, run: Run, domain: Domain
) -> MapAndFlow:
    """Compose the time-one flows of one generator for each level. The system is not forced."""
    grading = ByLevel(solver.resonances)
    start = grading.marked(diagonal_step(system)[1])
    flows = Flows(grading, start, domain, run.checkpoint)
    stage = flows.latest()
    if run.workers and (grading.algebra.flat or grading.algebra.count == 1):
        logging.getLogger("dulac").warning(
            "with one unknown, or without literal parameters, the work cannot be shared out, "
            "so it runs in one process"
        )
    elif run.workers and not stage.is_final:
        stage = _in_shares(grading, flows, stage, run)
        flows.keep(stage)
    return (
        grading.over(domain).unmarked(flows.complete(stage, run)).series(system.ring.over(domain))
    )


@dataclass(frozen=True)
class _Job:
    """What every share starts from, as plain data."""

    field: PackedField
    modulus: int | None
    count: int
    keep: Sequence[Sequence[int]]
    eigenvalues: Packed
    steps: int
    stage: Packed
    checkpoint: Checkpoint | None


def _in_shares(grading: ByLevel, flows: Flows, stage: Stage, run: Run) -> Stage:
    assert run.workers is not None
    exact, resonances, order = grading.algebra, grading.resonances, stage.order
    shares, domain = _shares(exact.count, order, run.workers.count), flows.algebra.domain
    done: dict[range, Stage] = {}
    for share in shares:
        for piece in flows.pieces(re.compile(_share_name(share, order))):
            cut = partial(_share_of, exact, share)
            if share not in done and (saved := flows.restored(piece, order - 1, order, cut)):
                done[share] = saved
    if done:
        flows.announce(f"{len(done)} of the {len(shares)} shares")
    flows.announce_if_unused()
    job = _Job(
        pack_field(exact.field),
        domain.modulus if isinstance(domain, Modular) else None,
        exact.count,
        resonances.near_resonances,
        pack(exact, [[*map(exact.constant, resonances.eigenvalues)]]),
        stage.steps,
        pack(flows.algebra, stage.rows()),
        run.checkpoint if run.workers.share_files else None,
    )
    missing = [share for share in shares if share not in done]
    for share, packed in finished(run.workers, partial(_compute_share, job), missing):
        flows.save_packed(_share_name(share, order), slice(order), packed)
        done[share] = Stage.from_rows(order - 1, unpack(flows.algebra, packed))
        run.report(len(done), len(shares))
    return _joined([done[share] for share in shares])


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


def _share_of(algebra: PartAlgebra, share: range, stage: Stage) -> Stage:
    return _restricted(stage, lambda key: algebra.exponents(key)[0] in share)


def _compute_share(job: _Job, share: range) -> Packed:
    """Run in a worker."""
    field = unpack_field(job.field)
    plain = PartAlgebra(field, job.count, flat=False)
    levelled = PartAlgebra(field, job.count, [field.zero], flat=False)
    stage = Stage.from_rows(job.steps, unpack(levelled, job.stage))
    algebra = PrunedAlgebra(field, job.count, 1, partial(_reaches, share, job.count, stage.order))
    eigenvalues = [part.get(0, field.zero) for part in unpack(levelled, job.eigenvalues)[0]]
    grading = ByLevel(Resonances(plain, eigenvalues, job.keep), algebra)
    own = job.checkpoint and job.checkpoint.section(
        f"{_share_name(share, stage.order)} {job.steps}"
    )
    flows = Flows(grading, _restricted(stage, algebra.wants), domain_of(field, job.modulus), own)
    flows.tells_misfits = False
    return pack(flows.algebra, _share_of(algebra, share, flows.complete()).rows())

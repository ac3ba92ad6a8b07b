"""The whole normal form by levels, in one process or in shares.

As in `local.shares`, a share is the terms whose power of the first variable lies in some range.
This is Proposition 2 for the exponents of the variables.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import comb

from dulac.algorithms.local.checkpoint import Checkpoint
from dulac.algorithms.local.flows import Flows, Stage
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.invariance import MapAndFlow
from dulac.algorithms.local.resonance import Resonances
from dulac.algorithms.local.run import Run
from dulac.algorithms.local.shares import even_ranges, union
from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.parallel import announce_one_process, finished
from dulac.algorithms.parameters.levels import ByLevel, diagonal_step
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.poisson.parts import PartAlgebra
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
        announce_one_process()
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
    # The work on a power is taken to be its weight in (y₁ + … + yₙ)^order.
    weights = [comb(order, p) * (exact.count - 1) ** (order - p) for p in range(order + 1)]
    shares = even_ranges(weights, run.workers.count)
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
        flows.algebra.domain.modulus,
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


def _joined(shares: Sequence[Stage]) -> Stage:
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
    algebra = PartAlgebra(field, job.count, [field.zero], flat=False)
    stage = Stage.from_rows(job.steps, unpack(algebra, job.stage))
    wants = algebra.prune(partial(_reaches, share, job.count, stage.order))
    eigenvalues = [part.get(0, field.zero) for part in unpack(algebra, job.eigenvalues)[0]]
    grading = ByLevel(Resonances(plain, eigenvalues, job.keep), algebra)
    own = job.checkpoint and job.checkpoint.section(
        f"{_share_name(share, stage.order)} {job.steps}"
    )
    flows = Flows(grading, _restricted(stage, wants), domain_of(field, job.modulus), own)
    flows.tells_misfits = False
    return pack(flows.algebra, _share_of(algebra, share, flows.complete()).rows())

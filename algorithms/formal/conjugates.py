"""Doing the work of one root once for all its conjugates.

A root of degree 3 or more gets a field of its own. Those of its conjugates differ only in the value
of a generator, which no arithmetic looks at. So the same polynomials go in, and would come out.
"""

from collections.abc import Callable
from dataclasses import replace

from dulac.algorithms.formal.block import Block, Move
from dulac.cas_backend.fractional.laurent import Laurent, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, PuiseuxMatrix, entries
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.rewriting.gauge import Gauge


class OncePerConjugate:
    """Remembers the steps that were worked out for the roots of one matrix."""

    def __init__(self) -> None:
        self._found: list[tuple[object, Gauge, Block]] = []

    def __call__(self, block: Block, root: Scalar, work: Callable[[], tuple[Gauge, Block]]) -> Move:
        """Return what `work` gives, which must depend on nothing but the block and the root."""
        given = _as_polynomials(block, root)
        for earlier, step, reduced in self._found if given else ():
            # A field that has grown since has changed its polynomials.
            if reduced.ring.field.context is block.ring.field.context and earlier == given:
                change, matrix = (_relabelled(m, block.ring) for m in (step.matrix, reduced.matrix))
                return replace(step, matrix=change), Block(matrix)
        step, reduced = work()
        self._found.append((given, step, reduced))
        return step, reduced


def _as_polynomials(block: Block, root: Scalar) -> object:
    """Return all that arithmetic can see; None with letters, whose divisors must be recorded."""
    field = block.ring.field
    if field.transcendental or not field.algebraic:
        return None
    relations = [g.relation.numerator for g in field.algebraic if g.relation]
    levels = [
        (entry.order, [(k, x.low, x.order, x.body.numerator) for k, x in entry.levels.items()])
        for entry in entries(block.matrix)
    ]
    return field.context.names(), relations, root.numerator, levels


def _relabelled(matrix: PuiseuxMatrix, ring: PuiseuxRing) -> PuiseuxMatrix:
    def level(x: Laurent) -> Laurent:
        return Laurent(ring, Scalar(ring.field, x.body.numerator), x.low, x.order)

    return [
        [
            Puiseux(ring, {k: level(x) for k, x in entry.levels.items()}, entry.order)
            for entry in row
        ]
        for row in matrix
    ]

"""Writing dB in a document for the distance of an unfolded parameter B from its value."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from dulac.cas_backend.spelling import join_terms, negated, spell_name
from dulac.results.contents import Contents
from dulac.results.distances import distance_names, origins
from dulac.results.document import Block, Equation, Paragraph, listed
from dulac.results.formula import Formula

T = TypeVar("T")


def with_distances(result: Contents, blocks: Iterable[Block]) -> Iterator[Block]:
    """Rename each parameter that is not measured from 0. The JSON keeps the parameter's name."""
    values = origins(result)
    if not values:
        yield from blocks
        return
    names = {spell_name(name): new for name, new in distance_names(result).items()}
    pattern = re.compile(rf"(?<![\w'])(?:{'|'.join(map(re.escape, names))})(?![\w(])")

    def renamed(part: T) -> T | Formula:
        if not isinstance(part, Formula):
            return part
        terms = part.terms
        return Formula(lambda: (pattern.sub(lambda f: names[f[0]], term) for term in terms()))

    def named(name: str | Formula) -> str | Formula:
        return names.get(spell_name(name), name) if isinstance(name, str) else renamed(name)

    meanings = [
        Equation(new, Formula(join_terms([old, f"-({value})" if " " in value else negated(value)])))
        for (old, new), value in zip(names.items(), values.values(), strict=True)
    ]
    yield Paragraph("Below, ", *listed(meanings), ".")
    for block in blocks:
        if isinstance(block, Equation):
            left, by_degree = named(block.left), [*map(named, block.by_degree)]
            yield replace(block, left=left, right=renamed(block.right), by_degree=by_degree)
        else:
            yield Paragraph(*map(renamed, block.parts)) if isinstance(block, Paragraph) else block

"""A name of its own for an unfolded parameter's distance from its value, such as dB for B − 2."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.results.contents import Contents
from dulac.results.document import Block, Equation, Paragraph, listed
from dulac.results.formula import Formula
from dulac.results.names import fresh_name
from dulac.results.syntax import NAME

T = TypeVar("T")
_KINDS = ("normal-form", "manifold", "lyapunov", "birkhoff")


def with_distances(result: Contents, blocks: Iterable[Block]) -> Iterator[Block]:
    """Rename each parameter that is not measured from 0. The JSON keeps the parameter's name."""
    values = _values(result)
    if not values:
        yield from blocks
        return
    taken = {*result.names, *re.findall(NAME, result.equations)}
    names = {spell_name(name): fresh_name(f"d{name}", taken) for name in values}
    pattern = re.compile(rf"(?<![\w'])(?:{'|'.join(map(re.escape, names))})(?![\w(])")

    def renamed(part: T) -> T | Formula:
        if not isinstance(part, Formula):
            return part
        terms = part.terms
        return Formula(lambda: (pattern.sub(lambda f: names[f[0]], term) for term in terms()))

    def named(name: str | Formula) -> str | Formula:
        return names.get(spell_name(name), name) if isinstance(name, str) else renamed(name)

    meanings = [
        Equation(new, Formula(join_terms([old, f"-({value})" if " " in value else _minus(value)])))
        for (old, new), value in zip(names.items(), values.values(), strict=True)
    ]
    yield Paragraph("Below, ", *listed(meanings), ".")
    for block in blocks:
        if isinstance(block, Equation):
            left, by_degree = named(block.left), [*map(named, block.by_degree)]
            yield replace(block, left=left, right=renamed(block.right), by_degree=by_degree)
        else:
            yield Paragraph(*map(renamed, block.parts)) if isinstance(block, Paragraph) else block


def _minus(term: str) -> str:
    return term[1:] if term[0] == "-" else f"-{term}"


def _values(result: Contents) -> dict[str, str]:
    stored = result.stored
    # A verdict keeps the claim's own name for a distance.
    written = set(re.findall(NAME, stored.get("claim", "")))
    typed = written.intersection(f"d{name}" for name in result.options.get("unfold") or ())
    is_renamed = stored.get("unfolded_as") == "value" or typed
    has_terms = is_renamed and (stored["differences"] or "flow" in stored)
    if not (result.kind in _KINDS or has_terms) or result.options.keys().isdisjoint(
        ("unfold", "near")
    ):
        return {}
    unfolded = result.options.get("unfold") or result.model.unfolded  # `near` may unfold one too
    point = result.stored.get("point") or result.model.kept_values
    texts = {name: Formula(point[name]).text for name in unfolded if name in point}
    return {name: text for name, text in texts.items() if text != "0"}

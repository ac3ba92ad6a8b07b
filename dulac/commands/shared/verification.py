"""Checks of the keys that results near an equilibrium have in common."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dulac.cas_backend.balls import Ball, coefficient, precision, sign, vanishes
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, names_in
from dulac.commands.shared.local import base_point, field_of, own_values
from dulac.commands.shared.rays import Sample, at_sample
from dulac.reading import Model
from dulac.reading.witness import Witness
from dulac.results import Formula, Record, Result
from dulac.results.balls import enclose
from dulac.results.syntax import (
    BOUND,
    BRACKETS,
    split_factors,
    split_power,
    split_terms,
    user_names,
)

SIGN_SAMPLES = 12
"""A sign costs one short formula a sample, so it is tried at more points than a series."""
_STEPS = "(?:linear change,)*near-identity map,(?:linear change,)*"


def require(holds: object, key: str, cause: str = "does not follow from the equations") -> None:
    if not holds:
        raise VerificationError(f'"{key}" {cause}')


def value_at(formula: Formula, sample: Sample) -> Ball:
    return coefficient(enclose([formula.text], sample)[0], 0)


def require_problem(result: Result, **options: object) -> None:
    """Check the names of a result, and that it holds what its `options` say."""
    model = result.model
    require(result.time == model.time, "time")
    require(result.unknowns == [*model.unknowns], "unknowns")
    require(sorted(result.parameters) == sorted(model.parameters), "parameters")
    if "point" in result.stored:
        field = field_of(model)
        domain = domain_of(field, result.stored.get("modulus"))
        values = own_values(model, base_point(field, model))
        require([*result.stored["point"]] == [*values], "point")
        for name, number in values.items():
            require(_agree(model, str(domain.lift(number)), result.stored["point"][name]), "point")
    for key, value in options.items():
        require(
            result.options.get(key, False) == value, "options", f"and the result differ in {key}"
        )


def require_steps(result: Result) -> None:
    """Check that ``graph`` is a chain of the steps that lead to the result's variables."""
    graph = result.stored["graph"].data
    count = len(graph["edges"])
    links = [(edge["source"], edge["target"]) for edge in graph["edges"]]
    is_chain = links == [(k, k + 1) for k in range(count)] and graph["directed"]
    require(
        is_chain and [n["id"] for n in graph["nodes"]] == [*range(count + 1)],
        "graph",
        "is no chain",
    )
    steps = "".join(f"{edge['step']}," for edge in graph["edges"])
    moved = any(base_point(field_of(result.model), result.model))
    require(steps.startswith("shift,") == moved, "graph", "must shift just if the point is not 0")
    pattern = "embedding," if result.kind in ("manifold", "lyapunov") else _STEPS
    if result.options.get("center"):
        pattern = pattern.replace("near-identity map", "embedding")
    require(re.fullmatch(pattern, steps.removeprefix("shift,")), "graph", "has other steps")


def require_divisors(result: Result, shown: Iterable[Formula]) -> None:
    """Check that no entry of ``nonzero`` is zero, and that they cover what is divided by.

    More entries than that only make the result claim less.
    """
    model, entries = result.model, result.stored["nonzero"]
    samples = list(Witness(model).samples()) if entries else []
    for entry in entries:
        require(user_names(entry.text) <= {*model.parameters}, "nonzero", "holds no parameter")
        outcomes = (vanishes(lambda: value_at(entry, sample)) for sample in samples)  # noqa: B023
        require(
            not samples or not all(outcomes), "nonzero", f"holds {abridged(entry.text)}, which is 0"
        )
    listed = {entry.text for entry in entries}
    divisors = [Formula(text).expression for text in sorted(_denominators(shown) - listed)]
    if missing := unlisted(result, [*divisors, *model.nonzero]):
        raise VerificationError(f'"nonzero" lacks {abridged(missing[0])}, which is divided by')


def unlisted(result: Result, divisors: Iterable[Expr]) -> list[str]:
    """Return the factors of the literal `divisors` that ``nonzero`` allows to vanish."""
    parameters, field = {*result.parameters}, field_of(result.model)
    literal = [d for d in divisors if names_in(d) and names_in(d) <= parameters]
    if not literal:
        return []
    values = [to_scalar(field, divisor) for divisor in literal]
    for entry in result.stored["nonzero"]:
        to_scalar(field, entry.expression).inverse()
    known = set(nonzero_texts(field))
    for value in values:
        value.inverse()
    new = (text for text in nonzero_texts(field) if text not in known)
    return [text for text in new if not re.fullmatch(f"exp{BRACKETS}", text)]  # which is never 0


def _denominators(formulas: Iterable[Formula]) -> set[str]:
    """Return the bases of the powers that stand after a slash."""
    pattern, found = rf"/(?!\d)(\w*(?:{BRACKETS})?)", set()
    waiting = {text for formula in formulas for text in re.findall(pattern, formula.text)}
    while waiting:
        text = waiting.pop()
        inner = text[1:-1] if text[0] == "(" else text
        if inner == text or len([*split_terms(inner)]) > 1:
            found.add(inner)
        else:
            waiting |= {split_power(factor)[0] for _, factor in split_factors(inner.lstrip("-"))}
    return {text for text in found if not re.search(rf"\b{BOUND}\b", text)}


def require_sign(model: Model, formula: Formula, claimed: int, key: str) -> None:
    """Check at sample points that a real formula does not have the opposite sign."""
    for sample in Witness(model).samples(SIGN_SAMPLES if model.parameters else 1):
        with precision():
            opposite = sign(value_at(formula, sample)) == -claimed
        require(not opposite, key, f"has the wrong sign{at_sample(model, sample)}")


def require_keys(result: Result, expected: Mapping[str, object], keys: Sequence[str]) -> None:
    """Check keys against those that are worked out afresh."""
    for key in keys:
        agrees = _agree(result.model, expected.get(key), result.stored.get(key))
        require(agrees, key, "does not follow from the series")


def _agree(model: Model, expected: Any, stored: Any) -> bool:
    """Another field may have printed a key differently, or have left a literal sign undecided."""
    if isinstance(expected, dict) and isinstance(stored, Record):
        return all(_agree(model, value, stored.stored.get(k)) for k, value in expected.items())
    if isinstance(expected, list) and isinstance(stored, tuple):
        pairs = zip(expected, stored, strict=False)
        return len(expected) == len(stored) and all(_agree(model, *pair) for pair in pairs)
    if isinstance(expected, str) and isinstance(stored, Formula):
        if expected == stored.text:
            return True
        field = field_of(model)
        return to_scalar(field, Formula(expected).expression) == to_scalar(field, stored.expression)
    if model.parameters and isinstance(expected, str):
        return stored in (expected, "undecided", re.sub(r"\w+critical (?=pitch)", "", expected))
    return bool(expected == stored)

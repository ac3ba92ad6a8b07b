"""A name of its own for an unfolded parameter's distance from its value, such as dB for B − 2."""

import re
from collections.abc import Mapping

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.spelling import distance_name
from dulac.results.contents import Contents
from dulac.results.formula import Formula
from dulac.results.syntax import NAME

_KINDS = ("normal-form", "manifold", "lyapunov", "birkhoff")


def distance_names(result: Contents) -> dict[str, str]:
    """Return the printed name of the distance, for each parameter that is not measured from 0."""
    return {name: distance_name(name, result.equations, result.names) for name in origins(result)}


def by_stored_name(result: Contents, values: Mapping[str, object]) -> dict[str, object]:
    """Put the value of a printed distance under its parameter's name, which the formulas keep."""
    renamed = dict(values)
    if renamed.keys() - result.names:
        for name, distance in distance_names(result).items():
            if distance in renamed:
                if name in renamed:
                    raise InputError(f"{name} and {distance} both mean the distance here; give one")
                renamed[name] = renamed.pop(distance)
    return renamed


def origins(result: Contents) -> dict[str, str]:
    """Return the values, other than 0, from which unfolded parameters are measured."""
    stored = result.stored
    # A verdict keeps the claim's own name for a distance.
    written = set(re.findall(NAME, stored.get("claim", "")))
    named = result.options.get("unfold") or ()
    typed = written & {distance_name(name, result.equations, result.names) for name in named}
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

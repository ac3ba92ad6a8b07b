"""A Birkhoff form in actions and angles."""

import re
from collections.abc import Iterator, Sequence

from dulac.algorithms.hamiltonian.birkhoff import Birkhoff
from dulac.cas_backend.poisson.series import Series, settled
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.results import Expression, Formula, Name, Record

Pair = tuple[str, str, bool]
"""The names of Q and P, and whether they are elliptic."""


class ActionsAndAngles(Record):
    """The new Hamiltonian where Q = √(2J)·cos θ and P = −√(2J)·sin θ; at a saddle, J = Q·P."""

    actions: list[Name]
    angles: list[Name]
    """One for each elliptic pair."""
    normal_form: Expression


def action_of(q: str, p: str, is_elliptic: bool) -> Formula:
    """Return a pair's action."""
    q, p = spell_name(q), spell_name(p)
    return Formula(f"({q}**2 + {p}**2)/2" if is_elliptic else f"{q}*{p}")


def polar_keys(
    found: Birkhoff, actions: Sequence[str], angles: Sequence[str], *, center: bool
) -> dict[str, object]:
    """Return the keys of `ActionsAndAngles`."""
    actions = [actions[j] for j in found.elliptic] if center else actions
    angles = [angles[j] for j in found.elliptic]
    (series,) = settled([found.in_angles(actions, angles)])
    form = join_terms([*_with_roots(series, len(actions))])
    return {"actions": actions, "angles": angles, "normal_form": form}


def _with_roots(series: Series, count: int) -> Iterator[str]:
    """Yield the terms of a series whose first variables stand for the roots of their names."""

    def power(found: re.Match[str]) -> str:
        name, twice = found[1], int(found[2] or 1)
        if twice % 2:
            return f"{name}**({twice}/2)" if twice > 1 else f"sqrt({name})"
        return f"{name}**{twice // 2}" if twice > 2 else name

    names = enumerate(map(spell_name, series.ring.variables))
    bases = [f"<{name}>" if k < count else name for k, name in names]
    for term in term_texts(series, bases, trigonometric=True):
        yield re.sub(r"<(\w+)>(?:\*\*(\d+))?", power, term)

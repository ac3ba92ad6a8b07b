"""The verdict on a point of any kind, in any domain."""

from collections.abc import Callable
from typing import Any

from dulac.algorithms.bifurcations.centre import CentreManifold
from dulac.algorithms.bifurcations.family import Family
from dulac.algorithms.manifolds.sylvester import OuterResonance
from dulac.commands.bifurcations import unfoldings, verdicts
from dulac.commands.bifurcations.verdicts import TITLES, Reading

_READERS: dict[str, Callable[[Reading], str]] = {
    "fold": verdicts.fold,
    "branch": verdicts.branch,
    "cusp": unfoldings.cusp,
    "bogdanov-takens": unfoldings.bogdanov_takens,
    "bautin": unfoldings.bautin,
    "fold-hopf": unfoldings.fold_hopf,
    "double-hopf": unfoldings.double_hopf,
}


def describe(
    kind: str,
    family: Family,
    centre: CentreManifold | None,
    variable: str,
    *,
    across: bool | None,
    is_alone: bool,
) -> dict[str, Any]:
    """Return the keys from ``coefficients`` on. There is no `centre` at a multiple eigenvalue.

    With `is_alone`, the other modes are not critical, and with `across` they decay.
    """
    crowded = f"Degenerate {TITLES[kind]}: further eigenvalues are critical, and take part."
    if centre is None:
        if family.discrete and kind != "neimark-sacker":
            ratio = "1:2" if kind == "flip" else "1:1"
            crowded = f"{crowded[:-1]}, as at a strong resonance {ratio}."
        return {"coefficients": {}, "verdict": crowded}
    values = dict(zip(family.names, centre.point, strict=True))
    reading = Reading(kind, centre, across, variable, values)
    try:
        verdict = _READERS.get(kind, verdicts.oscillation)(reading)
    except unfoldings.NotUnfolded:
        verdict = reading.degenerate("the two parameters do not unfold it fully")
        reading.curves.clear()
    except OuterResonance:
        is_alone = False
    if not is_alone:
        return {"coefficients": reading.coefficients, "verdict": crowded}
    return {
        "coefficients": reading.coefficients,
        "verdict": verdict,
        "cycle": reading.cycle,
        "curves": reading.curves or None,
    }

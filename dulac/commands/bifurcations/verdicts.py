"""What the reduced system says about a point of codimension one: its coefficient and its verdict.

The conventions are those of Kuznetsov, *Elements of Applied Bifurcation Theory*.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dulac.algorithms.analyses.bifurcation import CRITICALITY
from dulac.algorithms.bifurcations.centre import CentreManifold
from dulac.cas_backend.errors import SignNeeded
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.radicals import principal_root
from dulac.cas_backend.numbers.signs import strict_sign

TITLES = {
    "fold": "fold",
    "branch": "branch point",
    "hopf": "Hopf point",
    "flip": "flip",
    "neimark-sacker": "Neimark-Sacker point",
    "cusp": "cusp",
    "bogdanov-takens": "Bogdanov-Takens point",
    "bautin": "Bautin point",
    "fold-hopf": "fold-Hopf point",
    "double-hopf": "double Hopf point",
}
_ORBITS = {
    "hopf": "limit cycle",
    "flip": "orbit of period {}",
    "neimark-sacker": "invariant circle",
}


def sign_of(value: Scalar, what: str) -> int | None:
    """Return the sign of a real number; None if it depends on the letters."""
    if not isinstance(value.field, Decimals):
        return strict_sign(value)
    return 0 if value.field.vanishes(value, what) else value.field(value).sign()


def times_root(value: Scalar, square: Scalar, power: int = 1) -> str:
    """Write value·√square, or with the power −1 the quotient."""
    if isinstance(value.field, Decimals):
        return str(value * value.field(value.field(square).ball.real.sqrt()) ** power)
    if square.as_rational() is not None or (strict_sign(square) == 1 and square.size == 1):
        try:
            with value.field.unrecorded():
                return str(value * principal_root(square, 2) ** power)
        except SignNeeded:
            pass
    factor = str(value) if value.size == 1 or value.denominator else f"({value})"
    return f"{factor}{'*' if power > 0 else '/'}sqrt({square})".removeprefix("1*") if value else "0"


@dataclass
class Reading:
    """Gathers the keys of one point."""

    kind: str
    centre: CentreManifold
    across: bool | None
    """Whether all other modes decay."""
    variable: str
    """The name of the parameter along a curve."""
    values: Mapping[str, Scalar]
    coefficients: dict[str, str] = field(default_factory=dict)
    curves: list[dict[str, Any]] = field(default_factory=list)
    cycle: dict[str, Any] | None = None

    def enter(
        self, name: str, value: Scalar, degree: int, *, by_frequency: bool = False
    ) -> int | None:
        """Report a coefficient for an eigenvector of length 1, and return its sign."""
        centre, sign = self.centre, sign_of(value, name)
        length = centre.field.sum(centre.squares())
        square = length if degree % 2 == 0 else centre.field.one
        if by_frequency:
            square = centre.critical[0] * centre.critical[1]
        scaled = value / length ** ((degree - 1) // 2)
        self.coefficients[name] = "0" if sign == 0 else times_root(scaled, square, -1)
        return sign

    def degenerate(self, cause: str) -> str:
        return f"Degenerate {TITLES[self.kind]}: {cause}."

    def side(self, sign: int) -> str:
        return f"{'above' if sign > 0 else 'below'} this value of {self.centre.family.varied[0]}"

    def qualified(self, noun: str, attracts: bool) -> str:
        """Return "a stable …" or "an unstable …", as far as the other modes allow."""
        if not attracts:
            return f"an unstable {noun}"
        if self.across:
            return f"a stable {noun}"
        only = "only " * (self.across is False)
        return (
            f"{'an' if noun[0] in 'eio' else 'a'} {noun} (stable {only}within the centre manifold)"
        )

    @property
    def rests(self) -> str:
        period = self.centre.family.period
        return {0: "equilibria", 1: "fixed points"}.get(period, f"fixed points of iterate {period}")


def fold(reading: Reading) -> str:
    centre = reading.centre
    a, push = centre.term(0, 2), centre.term(0, 0, 1)
    if reading.enter("a", a, 2) == 0:
        return reading.degenerate("a = 0, as at a cusp, so terms of higher degree decide")
    if sign_of(push, "the parameter's effect") == 0:
        return reading.degenerate("the parameter does not unfold it")
    side = sign_of(-a * push, "a")
    where = reading.side(side) if side else "on one side"
    which = {True: ", one of them stable,", False: ", both unstable,", None: ""}[reading.across]
    return f"Fold (saddle-node): two {reading.rests}{which} exist {where}, and merge here."


def branch(reading: Reading) -> str:
    centre = reading.centre
    a, slope, square = centre.term(0, 2), centre.term(0, 1, 1), centre.term(0, 0, 2)
    if reading.enter("a", a, 2) != 0:
        crossing = sign_of(slope * slope - 4 * a * square, "the angle between the branches")
        if crossing == 0:
            return reading.degenerate("the branches do not cross at an angle")
        if crossing == -1:
            return reading.degenerate(f"it is the centre of an isola, with no {reading.rests} near")
        exchange = "stability" if reading.across else "the sign of a growth rate"
        proviso = "" if crossing else ", if they are real"
        return f"Transcritical branch point: two branches cross and exchange {exchange}{proviso}."
    cubic = centre.term(0, 3)
    sign = sign_of(cubic, "the cubic coefficient")
    if sign == 0 or sign_of(slope, "the speed of the crossing") == 0:
        cause = "so is the cubic coefficient" if sign == 0 else "the eigenvalue does not cross"
        return reading.degenerate(f"a = 0, and {cause}")
    side = sign_of(-slope * cubic, "the side")
    where = reading.side(side) if side else "on one side"
    if sign is None:
        return (
            f"Pitchfork: a pair of {reading.rests} branches off {where}. It is supercritical where "
            f"{_typed(cubic)} < 0, and subcritical where that is positive."
        )
    pair = reading.qualified(f"pair of {reading.rests}", sign < 0)
    return f"{CRITICALITY[sign].capitalize()} pitchfork: {pair} branches off {where}."


def _typed(value: Scalar) -> str:
    return str(value).replace("**", "^")


def oscillation(reading: Reading) -> str:
    """Read r' = r·(speed·μ + cubic·r²), for a Hopf point, a flip or a Neimark–Sacker point."""
    centre, kind = reading.centre, reading.kind
    name, orientation = {"hopf": ("l1", 1), "flip": ("c", -1)}.get(kind, ("d", 1))
    linear, third = ((1,), (3,)) if kind == "flip" else ((1, 0), (2, 1))
    resonance = _strong_resonance(centre) if kind == "neimark-sacker" else None
    strong = f"a strong resonance 1:{resonance}, where no invariant circle need be born"
    if resonance == 3:  # there the cubic coefficient has a pole
        return reading.degenerate(strong)
    cubic, speed = centre.term(0, *third), centre.term(0, *linear, 1)
    sign = reading.enter(name, cubic * orientation, 3, by_frequency=kind == "hopf")
    if resonance:
        return reading.degenerate(strong)
    if sign == 0:
        return reading.degenerate(f"{name} = 0, so terms of higher degree decide what is born")
    if sign_of(speed, "the speed of the crossing") == 0:
        return reading.degenerate("the parameter does not move the eigenvalues across")
    side = sign_of(-speed * cubic, "the side")
    if sign is None:
        return (
            f"{TITLES[kind][0].upper()}{TITLES[kind][1:]}: supercritical where {name} "
            f"{'<>'[orientation < 0]} 0, and subcritical where {name} {'><'[orientation < 0]} 0."
        )
    attracts = sign * orientation < 0
    if side and isinstance(centre.field, Decimals):
        radius, halves = -speed / cubic * side, centre.field(len(linear))
        reading.cycle = {
            "side": side,
            "stable": bool(attracts and reading.across),
            "amplitudes": [times_root(halves, radius * x) for x in centre.squares()],
        }
    where = reading.side(side) if side else "on one side"
    orbit = reading.qualified(_ORBITS[kind].format(2 * centre.family.period), attracts)
    return f"{CRITICALITY[sign * orientation].capitalize()} {TITLES[kind]}: {orbit} exists {where}."


def _strong_resonance(centre: CentreManifold) -> int | None:
    for order, shift in ((3, 1), (4, 0)):
        trace = centre.field.sum_of_terms([*centre.critical, centre.field(shift)])
        if sign_of(centre.real(trace), f"the distance from the resonance 1:{order}") == 0:
            return order
    return None

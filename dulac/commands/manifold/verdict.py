"""Stability and bifurcation on a one-dimensional centre manifold, as keys and in words."""

from collections.abc import Iterator, Sequence
from typing import Literal

from dulac.algorithms.analyses.bifurcation import ScalarFlow, Unfolding
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.half_planes import is_tractable, side
from dulac.cas_backend.numbers.nonzero import is_surely_nonzero
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.numbers.roots import Root
from dulac.cas_backend.numbers.signs import is_real
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.spelling import abridged, spell_name
from dulac.results import Block, Expression, Formula, Heading, Name, Paragraph, Record, listed

Stability = Literal["stable", "unstable", "undecided"]
Words = list[str | Formula]

_STABILITY: dict[bool | None, Stability] = {True: "stable", False: "unstable", None: "undecided"}


class Bifurcation(Record):
    """What happens as one unfolded parameter passes 0, while the others stay there."""

    parameter: Name
    name: str
    generic: list[Expression]
    """The name holds where none of these vanishes."""
    branch: Expression | None
    """The first term of the parameter along a branch of equilibria."""
    discriminant: Expression | None


class Verdict(Record):
    stability: Stability
    """Of the equilibrium, in the whole space, with the unfolded parameters at 0."""
    along: Stability
    across: Stability
    degree: int | None
    coefficient: Expression | None
    """These two give the first term of the reduced flow."""
    bifurcations: list[Bifurcation]
    cusp: bool


def verdict(flow: Series, slaves: Sequence[Root]) -> dict[str, object] | None:
    """Return the keys of `Verdict`, for a real autonomous flow without a linear term."""
    if any(any(harmonic) or not is_real(value) for _, harmonic, value in flow.terms()):
        return None
    scalar, (x, *parameters) = ScalarFlow(flow), flow.ring.variables
    deciding = [c for m, _, c in flow.terms() if m[0] <= 1 and sum(m) <= 2] if parameters else []
    if not all(is_told_from_zero(c, "verdict") for c in (scalar.leading, *deciding) if c):
        return None
    along, across = scalar.attracts(), _all_decay(slaves)
    return {
        "stability": _STABILITY[False if False in (along, across) else along and across],
        "along": _STABILITY[along],
        "across": _STABILITY[across],
        "degree": scalar.degree,
        "coefficient": str(scalar.leading) if scalar.degree else None,
        "bifurcations": [_keys(scalar.unfolding(k), x, mu) for k, mu in enumerate(parameters)],
        "cusp": scalar.is_cusp(),
    }


def is_told_from_zero(value: Scalar, subject: str) -> bool:
    """Tell whether a value is surely not zero. Warn if it only looks so."""
    surely = is_surely_nonzero(value)
    if value and not surely:
        shown = str(value).replace("**", "^")
        notice(f"{abridged(shown)} is 0 to thousands of digits, so the {subject} is left open")
    return surely


def slave_stability(slaves: Sequence[Root]) -> Stability:
    return _STABILITY[_all_decay(slaves)]


def _all_decay(slaves: Sequence[Root]) -> bool | None:
    sides = set()
    for root in dict.fromkeys(slaves):
        try:
            sides.add(side(root) if is_tractable(root) else 0)
        except InputError:
            sides.add(0)
    return False if 1 in sides else None if 0 in sides else True


def _keys(unfolding: Unfolding, x: str, parameter: str) -> dict[str, object]:
    branch = None
    if unfolding.branch:
        value, power = unfolding.branch
        branch = product_text(value, [spell_name(x) + f"**{power}" * (power > 1)], factored=True)
    return {
        "parameter": parameter,
        "name": unfolding.name,
        "generic": [*dict.fromkeys(str(v) for v in unfolding.generic if not v.is_number)],
        "branch": branch,
        "discriminant": None if unfolding.discriminant is None else str(unfolding.discriminant),
    }


def tell_verdict(found: Verdict, x: str) -> Iterator[Block]:
    yield Heading("Stability and bifurcation" if found.bifurcations else "Stability")
    at_rest: Words = []
    for bifurcation in found.bifurcations:
        at_rest += [Formula.name(bifurcation.parameter), " = "]
    yield Paragraph(*(["At ", *at_rest, "0, t"] if at_rest else ["T"]), *_stability(found, x))
    if found.cusp:
        yield Paragraph("Together the parameters unfold a cusp bifurcation.")
    for bifurcation in found.bifurcations:
        yield Paragraph(*_bifurcation(bifurcation, found, alone=len(found.bifurcations) == 1))


def _stability(found: Verdict, x: str) -> Words:
    """The sentence begins with "the", less its first letter."""
    if found.across == "unstable":
        return ["he equilibrium is unstable, since a slave eigenvalue has a positive real part."]
    if found.degree is None:
        return [
            "he reduced flow vanishes through this degree, which leaves the stability open: "
            "raise the order, unless there is a curve of equilibria."
        ]
    coefficient = found.stored["coefficient"]
    words: Words = ["he reduced flow begins with ", Formula(f"{spell_name(x)}**{found.degree}")]
    words += [", with the coefficient ", coefficient, ". So the equilibrium is "]
    if found.along == "undecided":
        words += ["asymptotically stable where that is negative, and unstable where it is positive"]
    elif found.along == "stable":
        words += ["asymptotically stable"]
    else:
        words += ["unstable"]
        if found.degree % 2 == 0:
            words += [": along the manifold it attracts from one side and repels on the other"]
    words += ["."]
    if found.along != "undecided" and coefficient.expression.free_symbols:
        words += [" Where the coefficient vanishes, higher terms decide."]
    if found.along != "unstable" and found.across == "undecided":
        words += [" Stability also needs every slave eigenvalue to have a negative real part."]
    return words


def _bifurcation(bifurcation: Bifurcation, found: Verdict, *, alone: bool) -> Words:
    stored, name, mu = bifurcation.stored, bifurcation.name, Formula.name(bifurcation.parameter)
    words: Words = ["As ", mu, " passes 0" if alone else " alone passes 0", ", "]
    if "discriminant" in stored:
        words += ["there is a transcritical bifurcation if ", stored["discriminant"]]
        words += [" is positive, and an isolated equilibrium if it is negative"]
    elif name == "undecided":
        words += ["the terms through this degree give no generic bifurcation"]
    elif name == "none":
        words += ["the equilibrium only moves, and does not branch"]
    elif name == "isola":
        words += ["there is an isola point: no other equilibrium is near, on either side"]
    else:
        words += [f"there is a {name} bifurcation"]
    if "branch" in stored:
        words += [
            ": it lies on " if name == "none" else ", with equilibria on ",
            mu,
            " = ",
            stored["branch"],
            " + ...",
        ]
    words += [] if "branch" in stored else ["."]
    if name.endswith("pitchfork") and found.along == "undecided":
        words += [" It is supercritical where ", found.stored["coefficient"]]
        words += [" is negative, and subcritical where that is positive."]
    if generic := stored["generic"]:
        words += [" This needs ", *listed(generic), " not to vanish."]
    return words

"""The points of codimension two: the case of the unfolding, and the curves that leave the point.

The cases are numbered as in Kuznetsov, *Elements of Applied Bifurcation Theory*, chapter 8.
"""

from collections.abc import Sequence
from fractions import Fraction

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Vector
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.commands.bifurcations.verdicts import Reading, sign_of

_HOMOCLINIC = Fraction(49, 25)
"""Melnikov's integral puts the homoclinic orbit this many times as far from the fold as Hopf's."""


class NotUnfolded(ArithmeticError):
    """The two parameters do not move the two conditions independently."""


def _sign(value: Scalar) -> int:
    """Return the sign of what a generic unfolding keeps from vanishing."""
    if sign := sign_of(value, "a derivative by the parameters"):
        return sign
    raise NotUnfolded


class _Line:
    """The line in the plane of the parameters on which a linear form vanishes.

    Along it, the `free` parameter moves by 1. The other one takes the corrections.
    """

    def __init__(self, reading: Reading, form: Vector) -> None:
        self.reading, self.field = reading, reading.centre.field
        self.free = int(bool(sign_of(form[0], "a derivative by the parameters")))
        self.slope = form[1 - self.free]
        _sign(self.slope)
        other = form[self.free] if self.free else self.field.zero
        self.tangent = [-other / self.slope, self.field.one][:: 1 if self.free else -1]

    def along(self, form: Vector) -> Scalar:
        return self.field.dot(zip(form, self.tangent, strict=True))

    def term(self, mode: int, *powers: int) -> Scalar:
        """Return the derivative of a coefficient along the line."""
        return self.along(self.reading.centre.gradient(mode, *powers))

    def curve(self, kind: str, offset: Scalar | None = None, side: int = 0, power: int = 1) -> None:
        """Report the curve where the form is offset·s^(power + 1), at ±s^power on the line."""
        reading, point = self.reading, {}
        for k, name in enumerate(reading.centre.family.varied):
            terms = [(reading.values[name], 0), (self.tangent[k] * (side or 1), power)]
            if offset is not None and k != self.free:
                terms.append((offset / self.slope, power + 1))
            letter = spell_name(reading.variable)
            powers = [[], [letter], [f"{letter}**2"], [f"{letter}**3"]]
            point[name] = join_terms([product_text(c, powers[n]) for c, n in terms if c])
        reading.curves.append(
            {"kind": kind, "point": point, "one_sided": bool(side) and power == 1}
        )


def _combined(*terms: tuple[Scalar | int, Vector]) -> Vector:
    field = terms[0][1][0].field
    return [field.dot((field(weight), form[k]) for weight, form in terms) for k in (0, 1)]


def cusp(reading: Reading) -> str:
    centre = reading.centre
    c = centre.term(0, 3)
    if not (sign := reading.enter("c", c, 3)):
        return reading.degenerate("c = 0, as at a swallowtail")
    line = _Line(reading, centre.gradient(0, 0))
    square = -line.term(0, 1) / (3 * c)
    side = _sign(square)
    line.curve("fold", 2 * c * any_square_root(square * side) ** 3, side, 2)
    stable = ("two of them stable" if sign < 0 else "one of them stable") if reading.across else ""
    return (
        f"Cusp with c {'<' if sign < 0 else '>'} 0: between two curves of folds there are three "
        f"{reading.rests}, {stable or 'all unstable'}, and outside there is one."
    )


def bogdanov_takens(reading: Reading) -> str:
    """With v = y₀′, this is v′ = β₁ + β₂·v + a·u² + b·u·v, where u is y₀ less a shift."""
    centre = reading.centre
    term = centre.term
    a, b = term(1, 2, 0), centre.field.sum_of_terms([term(1, 1, 1), 2 * term(0, 2, 0)])
    signs = reading.enter("a", a, 2), reading.enter("b", b, 2)
    if not all(signs):
        zeros = " and ".join(f"{n} = 0" for n, sign in zip("ab", signs, strict=True) if not sign)
        return reading.degenerate(f"{zeros}, so terms of higher degree decide")
    line = _Line(reading, centre.gradient(1, 0, 0))
    y1 = -line.term(0, 0, 0)
    shift = -(line.term(1, 1, 0) + y1 * term(1, 1, 1)) / (2 * a)
    at_rest = centre.curvature(1, (0, 0), line.tangent) + y1 * line.term(1, 0, 1)
    folds = a * shift**2 - at_rest - y1**2 * term(1, 0, 2)
    trace = line.term(0, 1, 0) + line.term(1, 0, 1) + y1 * (term(0, 1, 1) + 2 * term(1, 0, 2))
    u = -(trace + b * shift) / b
    side = _sign(-a * u)
    line.curve("fold", folds)
    line.curve("hopf", folds - a * u**2, side)
    line.curve("homoclinic", folds - a * u**2 * _HOMOCLINIC, side)
    attracts = signs[0] != signs[1]
    return (
        f"Bogdanov-Takens point with s = sign(a*b) = {'-1' if attracts else '+1'}: the Hopf points "
        f"are {'supercritical' if attracts else 'subcritical'}, and "
        f"{reading.qualified('limit cycle', attracts)} exists between them and the homoclinic "
        "orbits."
    )


def bautin(reading: Reading) -> str:
    centre = reading.centre
    fifth = centre.term(0, 3, 2)
    if not (sign := reading.enter("l2", fifth, 5, by_frequency=True)):
        return reading.degenerate("l2 = 0 too, so terms of higher degree decide")
    line = _Line(reading, centre.gradient(0, 1, 0))
    hopf, cubic = -centre.curvature(0, (1, 0), line.tangent), line.term(0, 2, 1)
    side = _sign(-cubic * fifth)
    line.curve("hopf", hopf)
    line.curve("fold of cycles", hopf + cubic**2 / (4 * fifth), side)
    return (
        f"Bautin point (generalised Hopf) with l2 {'<' if sign < 0 else '>'} 0: l1 changes its "
        "sign along the Hopf curve, and between that and the folds of cycles "
        f"{reading.qualified('limit cycle', sign < 0)} surrounds "
        f"{reading.qualified('one', sign > 0)}."
    )


def fold_hopf(reading: Reading) -> str:
    centre = reading.centre
    term = centre.term
    f200, f011, g110 = term(0, 2, 0, 0), term(0, 0, 1, 1), term(1, 1, 1, 0)
    named = {"f200": f200, "f011": f011, "Re g110": g110}
    signs = {name: sign_of(value, name) or 0 for name, value in named.items()}
    s, theta = signs["f200"] * signs["f011"], signs["f200"] * signs["Re g110"]
    reading.coefficients["s"] = str(s)
    if signs["f200"]:
        reading.coefficients["theta"] = str(g110 / f200) if theta else "0"
    if zeros := [f"{name} = 0" for name, sign in signs.items() if not sign]:
        return reading.degenerate(f"{', '.join(zeros)}, so terms of higher degree decide")
    centre.use_one_reduction(3)
    push, speed = centre.gradient(0, 0, 0, 0), centre.gradient(1, 0, 1, 0)
    line = _Line(reading, push)
    shift = -line.term(0, 1, 0, 0) / (2 * f200)
    folds = f200 * shift**2 - centre.curvature(0, (0, 0, 0), line.tangent)
    u = -line.along(speed) / g110 - shift
    _sign(u)
    line.curve("fold", folds)
    line.curve("hopf", folds - f200 * u**2)
    if s * theta > 0:
        outcome = "a cycle of saddle type is born at the Hopf points, and there are no tori"
    else:  # the cycle has r² = radius·μ and y = height·μ; a torus is born where its trace vanishes
        radius, cubic = _combined((-f011.inverse(), push)), term(1, 0, 2, 1)
        height = _combined((-g110.inverse(), speed), (-cubic / g110, radius))
        rest = (term(0, 1, 1, 1) + 2 * cubic, radius), (1, centre.gradient(0, 1, 0, 0))
        _torus(reading, _combined((2 * f200, height), *rest), radius)
        end = "ends near a heteroclinic sphere" if s > 0 else "grows out of the neighbourhood"
        outcome = f"the cycle from the Hopf points can give birth to a torus, which {end}"
    return f"Fold-Hopf point of the case s = {s}, theta {'>' if theta > 0 else '<'} 0: {outcome}."


def _torus(reading: Reading, form: Vector, radius: Vector) -> None:
    line = _Line(reading, form)
    line.curve("neimark-sacker", side=_sign(line.along(radius)))


def double_hopf(reading: Reading) -> str:
    centre, field = reading.centre, reading.centre.field
    powers = [(2, 1, 0, 0), (1, 0, 1, 1), (1, 1, 1, 0), (0, 0, 2, 1)]
    p11, p12, p21, p22 = (centre.term(k // 2 * 2, *m) for k, m in enumerate(powers))
    determinant = field.sum_of_products([(p11, p22), (-p12, p21)])
    named = {"p11": p11, "p12": p12, "p21": p21, "p22": p22, "p11*p22 - p12*p21": determinant}
    signs = {name: sign_of(value, name) for name, value in named.items()}
    for name, above, below in (("theta", "p12", "p22"), ("delta", "p21", "p11")):
        if signs[below]:
            reading.coefficients[name] = str(named[above] / named[below]) if signs[above] else "0"
    for j, k in ((2, 1), (3, 1), (4, 1), (3, 2)):
        gap = field.sum_of_products(
            zip(centre.critical[::2], (field.i * k, field.i * -j), strict=True)
        )
        if not sign_of(gap, f"the distance from the resonance {j}:{k}"):
            return reading.degenerate(f"the frequencies are in the resonance {j}:{k}")
    if zeros := [f"{name} = 0" for name, sign in signs.items() if not sign]:
        return reading.degenerate(f"{', '.join(zeros)}, so terms of higher degree decide")
    speeds = centre.gradient(0, 1, 0, 0, 0), centre.gradient(2, 0, 0, 1, 0)
    for speed in speeds:
        _Line(reading, speed).curve("hopf")
    for own, other, p, q in ((*speeds, p11, p21), (*speeds[::-1], p22, p12)):
        radius = _combined((-p.inverse(), own))
        _torus(reading, _combined((1, other), (q, radius)), radius)
    is_simple, ratios = signs["p11"] == signs["p22"], (p12 / p22, p21 / p11)
    tori = "a torus of two frequencies is born from each cycle"
    return (
        f"Double Hopf point of the {'simple' if is_simple else 'difficult'} case "
        f"{_case(ratios, is_simple)} (p11*p22 {'>' if is_simple else '<'} 0, p11 "
        f"{'<' if signs['p11'] == -1 else '>'} 0): a cycle is born on each Hopf curve, and {tori}."
    )


def _case(ratios: Sequence[Scalar], is_simple: bool) -> str:
    """The numbering takes θ ≥ δ, and so does not tell the two modes apart."""
    positive, is_strong = sum(_sign(x) > 0 for x in ratios), _sign(ratios[0] * ratios[1] - 1) > 0
    if is_simple:
        return [("IV", "V"), ("III", "III"), ("II", "I")][positive][is_strong]
    if positive == 2 and all(sign_of(x - 1, "theta - 1 or delta - 1") == 1 for x in ratios):
        return "I"
    return [("V", "VI"), ("IV", "IV"), ("III", "II")][positive][is_strong]

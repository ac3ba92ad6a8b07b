"""Claims about maps and flows: published ones, textbook ones, and slips in them."""

import json
import pickle
import re

import pytest
import sympy as sp

import dulac
from dulac.cas_backend.symbolic import se
from dulac.options import FORMATS
from dulac.reading import read_expression
from tests.support import CASES, run

SADDLE = CASES / "normal-form" / "saddle.ode"
NILPOTENT = CASES / "normal-form" / "takens-bogdanov.ode"
VAN_DER_POL = CASES / "normal-form" / "van-der-pol.ode"
LORENZ = CASES / "users" / "lorenz-pitchfork.ode"
FOCUS = "x' = -y; y' = x - x^2*y"  # Re c1 = -1/8 for z = x + iy
SPIRAL = "x' = -y + x*(x^2 + y^2); y' = x + y*(x^2 + y^2)"
CENTRE = "x' = x*y; y' = -y - x^2"  # y = -x^2 - 2x^4 - ...
SHIFTED = "x' = (x - 1)*(y - 2); y' = -(y - 2) - (x - 1)^2"
LOGISTIC = "x' = -x + x^2"
PITCHFORK = "x' = mu*x - x*y; y' = -y + x^2"  # y = x^2 - 2*mu*x^2 + 2x^4 + ...
UNEVEN = "x' = -x/2; y' = -2y + x^2/3"
FORCED = "x' = -x + cos(t)*x^2"
DRIVEN = "x' = x*y; y' = -y + x^2 + eps*cos(t)"
DUFFING = "x'' + x + x^3 = 0"
POLAR = "x = r*cos(a); y = r*sin(a); r' = -r^3*cos(a)^2*sin(a)^2; a' = 1 - r^2*cos(a)^3*sin(a)"
ROTATING = "x = u*cos(t) + v*sin(t); x_t = v*cos(t) - u*sin(t)"
FIRST_FORM = "u' = u - 5u^2*v - 17/3*u^3*v^2; v' = -v + 7/2*u*v^2 + 85/6*u^2*v^3"
SECOND_FORM = "u' = u - 5u^2*v - 217/6*u^3*v^2; v' = -v + 7/2*u*v^2 + 134/3*u^2*v^3"
SECOND_WITH_REMAINDERS = "x = u + O(2); y = v + O(2); " + SECOND_FORM
LORENZ_GRAPH = """
y = x + mu*x/(sigma+1) - x^3/(beta*(sigma+1)) - sigma*mu^2*x/(sigma+1)^3
z = x^2/beta + (beta-2*sigma)*mu*x^2/(beta^2*(sigma+1))
"""
LORENZ_FLOW = "x' = sigma*(mu*x/(sigma+1) - x^3/(beta*(sigma+1)) - sigma*mu^2*x/(sigma+1)^3)"
MU = {"unfold": "mu"}


@pytest.mark.parametrize("path", sorted(CASES.glob("manifold/*.expected")), ids=lambda p: p.stem)
def test_the_published_manifolds_hold_and_a_slip_in_them_is_found(path):
    text = path.read_text(encoding="utf-8")
    order, unfold = int(re.search(r"--order (\d+)", text)[1]), re.search(r"--unfold (\S+)", text)
    system = path.with_name(re.sub("-(un)?stable", "", path.stem) + ".ode")
    verdict = dulac.check(system, path, order, unfold=unfold and unfold[1])
    assert verdict.holds and verdict.differences == [] and verdict.verify()

    header, first, *rest = text.splitlines()
    power = se.Symbol(verdict.variables[0]) ** order
    wrong = "\n".join([header, f"{first} + {power}/7", *rest])
    (found,) = dulac.check(system, wrong, order, unfold=unfold and unfold[1]).differences
    assert (found.component, found.degree, found.monomial) == (first.split()[0], order, power)
    assert sp.simplify(found.claimed - found.expected) == sp.Rational(1, 7)


RIGHT = [
    (SADDLE, FIRST_FORM, 5, {}),
    (SADDLE, SECOND_FORM, 5, {}),
    (SADDLE, SECOND_WITH_REMAINDERS, 5, {}),
    (SADDLE, "v' = -v + 7/2*u*v^2; u' = u - 5u^2*v", 3, {}),
    (NILPOTENT, "u' = v; v' = b1*u^2 + (b2 + 2*a1)*u*v", 2, {}),
    (NILPOTENT, "x' = y + (a1 + b2/2)*x^2; y' = b1*x^2", 2, {}),
    (NILPOTENT, "u' = 2v; v' = b1/2*u^2 + (b2 + 2*a1)*u*v", 2, {}),
    (FOCUS, "u' = -v - u*(u^2 + v^2)/8; v' = u - v*(u^2 + v^2)/8", 4, {}),
    (FOCUS, "u' = v - u*(u^2 + v^2)/8; v' = -u - v*(u^2 + v^2)/8", 3, {}),
    (FOCUS, "z' = I*z - z^2*w/8; w' = -I*w - z*w^2/8", 4, {}),
    (FOCUS, "z' = i*z - z^2*conj(z)/8", 4, {}),
    (FOCUS, "z' = i*z - z*|z|^2/8", 4, {}),
    (FOCUS, "r' = -r^3/8 + O(r^5); theta' = 1 + O(r^2)", None, {}),
    (FOCUS, POLAR, 5, {}),
    (VAN_DER_POL, "z' = (mu/2 + I - I*mu^2/8)*z - z*|z|^2/8", 3, MU),
    (VAN_DER_POL, "r' = mu*r/2 - r^3/8 + O(4); phi' = 1 + O(2)", 3, MU),
    (SPIRAL, "x = re(z); y = im(z); z' = I*z + z^2*conj(z)", 6, {}),
    (SPIRAL, "x = re(z); y = im(z)", 6, {}),
    (LOGISTIC, "x = u/(1 + u); u' = -u", 12, {}),
    (LOGISTIC, "x = x/(1 + x)", 12, {}),
    (LOGISTIC, "x = 1/(1 - u); u' = u", 6, {"at": "x=1"}),
    (LOGISTIC, "x = 1/(1 - u); u' = u", 6, {}),
    (CENTRE, "y = -x^2 + O(x^3); x' = -x^3 - 2x^5 + O(x^7)", 9, {}),
    (CENTRE, "y = -x^2 + 5x^4", 3, {}),
    (CENTRE, "x' = -x^3 - 2x^5", 6, {}),
    (CENTRE, "u' = -u^3 - 2u^5", 9, {}),
    (CENTRE, "x = 0", 5, {}),
    (CENTRE, "x = u + u^2; y = -(u + u^2)^2", 3, {}),
    (SHIFTED, "y = 2 - x^2; x' = -x^3", 3, {"at": "x=1,y=2"}),
    (SHIFTED, "y = 2 - (x - 1)^2 + O((x - 1)^4)", None, {"at": "x=1,y=2"}),
    (CASES / "users" / "saddle-exp.ode", "x = (exp(-y) - 1)/y; y' = -y", 7, {"at": "x=-1,y=0"}),
    (LORENZ, LORENZ_GRAPH, 3, MU),
    (LORENZ, LORENZ_FLOW, 3, MU),
    (LORENZ, LORENZ_FLOW.replace("x", "w") + "; mu' = 0", 3, MU),
    ("x' = 2*mu + x^2", "u' = mu + 2u^2", 2, MU),
    ("x' = mu*x + x^2", "u' = nu*u + u^2; nu' = 0", 3, MU),
    (FORCED, "x = u + (sin(t) - cos(t))/2*u^2; u' = -u", 2, {}),
    (FORCED, "u' = -u", 5, {}),
    ("x' = sin(t)^2*x^2", "u' = u^2/2", 2, {}),
    (DRIVEN, "y = eps*(cos(t) + sin(t))/2", 1, {"unfold": "eps"}),
    (DRIVEN, "u' = u^3", 3, {"unfold": "eps"}),
    (DUFFING, ROTATING, 2, {}),
    (DUFFING, "x = u*cos(t) + v*sin(t); u' = 0; v' = 0", 2, {}),
    (DUFFING, "x = 2*re(z) + re(z^3)/4 - 3/2*|z|^2*re(z); z' = I*z + 3/2*I*z*|z|^2", 3, {}),
    ("x' = -x + x*y; y' = -7y + x^2", "u' = -u", 5, {}),
    ("x' = a*x + y^2; y' = b*y", "u' = b*u", 4, {}),
    ("x'' + (1 + e*cos(2t))*x = 0", "z' = I*z + I*e/4*exp(2I*t)*conj(z)", 2, {"unfold": "e"}),
    ("x' = x + 2y; y' = -y", "x = u - v; y = v", 3, {}),
    ("x' = -x + x*y; y' = -3y", "y = 7x^3; x' = -x + 7x^4", 4, {}),
    # Remainders, and the order that they leave
    (PITCHFORK, "x' = mu*x - x^3 + O(mu^2*x, x^5)", None, MU),
    (PITCHFORK, "x' = mu*x - x^3 + 2*mu*x^3 + O(mu^2*x, x^5)", 9, MU),
    (PITCHFORK, "x' = x*(mu - x^2 + O(mu*x^2, x^4))", 7, MU),
    (PITCHFORK, "x' = mu*x + O(mu^2*x) - x^3 + O(mu*x^3) + O(x^5)", None, MU),
    (PITCHFORK, "u' = mu*u - u^3 + O(mu^2*u, mu*u^3, u^5)", None, MU),
    (PITCHFORK, "y = x^2 + O(mu, x^4); x' = -x^3 + O(mu*x, x^5)", 6, MU),
    (PITCHFORK, "y = x^2 + O(|x, mu|^3); x' = mu*x - x^3 + O((x^2 + mu^2)^2)", 6, MU),
    (PITCHFORK, "h = x^2*(1 + O(mu, x^2)); y = h; x' = mu*x - x*h", None, MU),
    ("x' = mu + x^2; y' = -y + mu", "y = O(mu, x^3); x' = x^2 + O(mu)", 3, MU),
    ("x' = mu + x^2", "u' = u^2 + O(mu, u^3)", None, MU),
    (VAN_DER_POL, "r' = r*(mu/2 - r^2/8 + O(mu^2, mu*r^2, r^4)); a' = 1 + O(mu, r^2)", 5, MU),
    (VAN_DER_POL, "z' = (mu/2 + I)*z - z*|z|^2/8 + O(mu^2*z, mu*|z|^3, |z|^5)", None, MU),
    (CENTRE, "y = -x^2 - 2x^4", None, {}),
    (CENTRE, "y = -x^2 + O(x^4*(1 + x))", 6, {}),
    (SHIFTED, "y = 2 - (x - 1)^2 + O(|x - 1, y - 2|^4)", 6, {"at": "x=1,y=2"}),
    (CENTRE, "y = -x^2 + ...; x' = -x^3 - 2x^5 + ...", None, {}),
    (CENTRE, "y = -x^2/(1 - 2x^2 + O(x^4))", None, {}),
    (SHIFTED, "y = 2 - (x - 1)^2 + O((x - 1)^4)", None, {}),
    # Inverse maps
    (LOGISTIC, "u = x/(1 - x); u' = -u", 8, {}),
    (LOGISTIC, "u = 3*(x + x^2 + x^3)", None, {}),
    (LOGISTIC, "u = x + x^2 + O(x^3); u' = -u", 5, {}),
    (LOGISTIC, "u = (x - 1)/x; u' = u", 6, {"at": "x=1"}),
    (FORCED, "u = x - (sin(t) - cos(t))/2*x^2; u' = -u", 2, {}),
    (SPIRAL, "z = x + I*y; z' = I*z + z*|z|^2", 5, {}),
    (SPIRAL, "z = x + I*y", 5, {}),
    ("x'' + x = 0", "u = x*cos(t) - x'*sin(t); v = x*sin(t) + x'*cos(t); u' = 0; v' = 0", 3, {}),
    ("x' = x; y' = -y + x^2", "v = y - x^2/3; x' = x; v' = -v", 4, {}),
    ("x' = mu*x - x + x^2", "u = x + x^2 + mu*x^2 + x^3; u' = (mu - 1)*u", None, MU),
    # A permutation that the map or new names allow
    (UNEVEN, "x = y; y = x + y^2/3; x' = -2x; y' = -y/2", 3, {}),
    (UNEVEN, "u' = -2u; v' = -v/2", 3, {}),
    ("x' = y; y' = x", "x' = x; y' = -y", 2, {}),
]


@pytest.mark.parametrize(("system", "claim", "order", "options"), RIGHT, ids=[r[1] for r in RIGHT])
def test_a_right_derivation_holds(system, claim, order, options):
    verdict = dulac.check(system, claim, order, **options)
    assert verdict.holds, verdict
    assert verdict.verify()


def slipped(claim, old, new):
    assert claim.count(old) == 1
    return claim.replace(old, new)


# The lowest degree that fails, then each difference as "component | monomial | expected".
WRONG = [
    (SADDLE, slipped(FIRST_FORM, "- 5u", "+ 5u"), 5, {}, 3, ["u' | u^2*v | -5"]),
    (SADDLE, slipped(FIRST_FORM, "= u", "= 2u"), 5, {}, 1, ["u' | u | 1"]),
    (SADDLE, slipped(FIRST_FORM, "17/3", "3"), 5, {}, 5, ["u' | u^3*v^2 | -17/3"]),
    (SADDLE, slipped(SECOND_WITH_REMAINDERS, "217", "1"), 5, {}, 5, ["u' | u^3*v^2 | -217/6"]),
    (NILPOTENT, "u' = v + (a1 + b2)*u^2; v' = b1*u^2", 2, {}, 2, ["u' | u^2 | a1 + b2/2"]),
    (NILPOTENT, "x' = y; y' = b1*x^2 + b2*x*y", 2, {}, 2, ["y' | x*y | 2*a1 + b2"]),
    (NILPOTENT, "x' = 2y; y' = b1*x^2 + (b2 + 2*a1)*x*y", 2, {}, 1, ["x' | y | 1"]),
    (FOCUS, "u' = -v - u*(u^2 + v^2)/8; v' = u - v*(u^2 + 3v^2)/8", 3, {}, 3, ["v' | v^3 | -1/8"]),
    (
        FOCUS,
        "u' = -v - u*(u^2 + v^2)/4; v' = u - v*(u^2 + v^2)/4",
        3,
        {},
        3,
        ["u' | u^3 | -1/8", "u' | u*v^2 | -1/8", "v' | u^2*v | -1/8", "v' | v^3 | -1/8"],
    ),
    (FOCUS, "u' = -2v; v' = 2u", 3, {}, 1, ["u' | v | -1", "v' | u | 1"]),
    (FOCUS, "z' = 2I*z; w' = -2I*w", 2, {}, 1, ["z' | z | I", "w' | w | -I"]),
    (FOCUS, "z' = i*z - z*|z|^2/2", 4, {}, 3, ["z' | z^2*conj(z) | -1/8"]),
    (FOCUS, "r' = r^3/8 + O(r^5); theta' = 1 + O(r^2)", None, {}, 3, ["r' | r^3 | -1/8"]),
    (FOCUS, "r' = -r^3/8; theta' = 1 + r^2", 3, {}, 3, ["theta' | r^2 | 0"]),
    (FOCUS, "r' = -r^2/8; theta' = 1", 3, {}, 2, ["r' | r^2 | 0"]),
    (FOCUS, slipped(POLAR, "1 -", "1 +"), 4, {}, 3, ["a' | r^2 | -cos(a)^3*sin(a)"]),
    (SPIRAL, "x = re(z); y = im(z); z' = I*z + 2z*|z|^2", 4, {}, 3, ["z' | z^2*conj(z) | 1"]),
    (LOGISTIC, "x = u/(1 - u); u' = -u", 9, {}, 2, ["x | u^2 | -1"]),
    (LOGISTIC, "x = u - u^2; u' = -u + u^2", 9, {}, 2, ["u' | u^2 | 0"]),
    (LOGISTIC, "x = x - x^2", 9, {}, 3, ["x | x^3 | 1"]),
    (LOGISTIC, "x = u/(1 - u); u' = u", 5, {"at": "x=1"}, 0, ["x | 1 | 1"]),
    ("x' = -3x + x^2", "x = u - 0.3333*u^2; u' = -3u", 2, {}, 2, ["x | u^2 | -1/3"]),
    (CENTRE, "y = -x^2 + O(x^3); x' = x^3 + O(x^4)", None, {}, 3, ["x' | x^3 | -1"]),
    (CENTRE, "x' = -x^3 - 3x^5", 6, {}, 5, ["x' | x^5 | -2"]),
    (CENTRE, "x' = x - x^3", 6, {}, 1, ["x' | x | 0"]),
    (CENTRE, "u' = -u^3", 9, {}, 5, ["u' | u^5 | -2"]),
    (CENTRE, "y = 1 - x^2", 5, {}, 0, ["y | 1 | 0"]),
    (CENTRE, "x = u + u^2; y = u - u^2", 3, {}, 1, ["y | u | 0"]),
    (SHIFTED, "y = 2 + (x - 1)^2", 3, {"at": "x=1,y=2"}, 2, ["y | (x - 1)^2 | -1"]),
    (LORENZ, slipped(LORENZ_GRAPH, "y = x +", "y ="), 3, MU, 1, ["y | x | 1"]),
    (LORENZ, "w' = mu*w", 3, MU, 2, ["w' | mu*w | sigma/(sigma + 1)"]),
    ("x' = 2*mu + x^2", "u' = mu + u^2", 2, MU, 1, ["u' | mu | 2"]),
    ("x' = mu*x", "x = u; u' = mu*u; mu' = mu^2", 3, MU, 2, ["mu' | mu^2 | 0"]),
    (FORCED, "x = u + sin(2t)*u^2", 2, {}, 2, ["x | u^2 | (sin(t) - cos(t))/2"]),
    ("x' = sin(t)^2*x^2", "u' = u^2", 2, {}, 2, ["u' | u^2 | 1/2"]),
    (DRIVEN, "y = eps*cos(t)", 1, {"unfold": "eps"}, 1, ["y | eps | (cos(t) + sin(t))/2"]),
    (
        DUFFING,
        slipped(ROTATING, "- u", "+ u") + "; u' = 0; v' = 0",
        2,
        {},
        1,
        ["x_t | u | -sin(t)"],
    ),
    (DUFFING, "x = u + v; u' = 2I*u; v' = -I*v", 2, {}, 1, ["u' | u | I"]),
    ("x' = x + 2y; y' = -y", "x = u; y = v", 3, {}, 1, ["x | v | -1"]),
    ("x' = y; y' = 4x", "x = u + v; y = u - v", 3, {}, 1, ["y | u | 2", "y | v | -2"]),
    ("x' = y; y' = 4x", "x = u + v; y = 2u - 3v; u' = 2u; v' = -2v", 3, {}, 1, ["y | v | -2"]),
    ("x' = -x; y' = 2y", "x = y", 3, {}, 1, ["x | y | 0"]),
    ("x' = y; y' = 4x", "y = 3x", 3, {}, 1, ["y | x | -2"]),
    ("x' = y; y' = 4x", "y = 3x; x' = 2x", 3, {}, 1, ["y | x | 2"]),
    (PITCHFORK, "x' = mu*x + x^3 + O(mu^2*x, x^5)", None, MU, 3, ["x' | x^3 | -1"]),
    (PITCHFORK, "x' = mu*x - x^3 + O(mu^2*x, x^5)", 4, MU, 4, ["x' | mu*x^3 | 2"]),
    (PITCHFORK, "x' = x*(mu + O(mu^2) - x^2 + mu*x^2)", None, MU, 4, ["x' | mu*x^3 | 2"]),
    (PITCHFORK, "u' = mu*u + u^3 + O(mu^2, u^5)", None, MU, 3, ["u' | u^3 | -1"]),
    (PITCHFORK, "y = x^2 + 2x^4 + O(mu) + x^6", None, MU, 6, ["y | x^6 | 12"]),
    (PITCHFORK, "x = u + O(mu*u); y = u^2 + O(3); u' = u^3 + O(mu*u)", 3, MU, 3, ["u' | u^3 | -1"]),
    (
        VAN_DER_POL,
        "r' = mu*r/2 - r^3 + O(mu^2*r); a' = 1 + O(mu, r)",
        None,
        MU,
        3,
        ["r' | r^3 | -1/8"],
    ),
    (CENTRE, "y = -x^2 + 2x^4", None, {}, 4, ["y | x^4 | -2"]),
    (CENTRE, "y = -x^2*(1 + x^2 + ...)", None, {}, 4, ["y | x^4 | -2"]),
    (CENTRE, "y = -x^2 + O(x^3); x' = -x^3 + x^5", None, {}, 5, ["x' | x^5 | -2"]),
    (SHIFTED, "y = 2 + (x - 1)^2 + O((x - 1)^3)", None, {}, 2, ["y | (x - 1)^2 | -1"]),
    (LOGISTIC, "u = 2x + 2x^2 + x^3; u' = -u", None, {}, 3, ["u | x^3 | 2"]),
    (LOGISTIC, "u = x - x^2", None, {}, 2, ["u | x^2 | 1"]),
    (LOGISTIC, "u = x + x^2; u' = u", None, {}, 1, ["u' | u | -1"]),
    (LOGISTIC, "u = x - 1; u' = u", 2, {"at": "x=1"}, 2, ["u | (x - 1)^2 | -1"]),
    (SPIRAL, "z = x + I*y; z' = I*z - z*|z|^2", None, {}, 3, ["z' | z^2*conj(z) | 1"]),
    ("x' = x; y' = -y + x^2", "v = y + x^2; x' = x; v' = -v", None, {}, 2, ["v | x^2 | -1/3"]),
    (PITCHFORK, "x' = mu*x + O(mu^2*x, x^5)", None, MU, 3, ["x' | x^3 | -1"]),
    ("x' = y; y' = x", "u = x + 2y; v = x - y; u' = u; v' = -v", None, {}, 1, ["u | x | 2"]),
    (
        "x' = (1 + mu)*x + x^2",
        "u = x - x^2 - mu*x^2 + O(mu^2*x^2, x^3); u' = (1 + mu)*u",
        None,
        MU,
        3,
        ["u | mu*x^2 | 1"],
    ),
    (UNEVEN, "x' = -2x; y' = -y/2", 3, {}, 1, ["x' | x | -1/2", "y' | y | -2"]),
    (FOCUS, "x' = y; y' = -x", 2, {}, 1, ["x' | y | -1", "y' | x | 1"]),
]


@pytest.mark.parametrize("case", WRONG, ids=[case[1] for case in WRONG])
def test_a_slip_gets_what_to_write_instead(case):
    system, claim, order, options, degree, wanted = case
    verdict = dulac.check(system, claim, order, **options)
    assert not verdict.holds and not verdict and verdict.verify()
    assert [d.degree for d in verdict.differences] == [degree] * len(wanted)
    for found, line in zip(verdict.differences, wanted, strict=True):
        component, monomial, expected = line.split(" | ")
        assert (found.component, found.monomial) == (component, read_expression(monomial))
        gap = sp.sympify(found.expected - read_expression(expected))
        assert sp.expand(gap.rewrite(sp.exp)) == 0


def test_one_form_fails_with_the_map_of_the_other():
    form = dulac.normal_form(SADDLE, 5)
    own = se.Symbol("y1"), se.Symbol("y2")
    maps = [w.subs(dict(zip(own, se.symbols("u v"), strict=True))) for w in form.transformation]
    mapping = f"x = {maps[0]}; y = {maps[1]}; "
    verdicts = [dulac.check(SADDLE, mapping + flow, 5) for flow in (FIRST_FORM, SECOND_FORM)]
    (wrong,) = (verdict for verdict in verdicts if not verdict.holds)
    assert [(d.component, d.degree) for d in wrong.differences] == [("u'", 5), ("v'", 5)]


def test_what_a_conjugacy_divides_by_is_reported():
    verdict = dulac.check("x' = a*x^2 + x^4", "u' = a*u^2", 6)
    assert verdict.holds and verdict.nonzero == [se.Symbol("a")]
    assert not dulac.check("x' = a*x^2 + x^4", "u' = a*u^2", 6, values="a=0").holds


def test_the_scale_of_a_flow_alone_is_stated():
    z, w = se.symbols("z w")
    x, y = dulac.check(FOCUS, "z' = I*z; w' = -I*w", 2).basis
    assert se.expand(x + se.I * y) == z and se.expand(x - se.I * y) == w


def test_a_map_alone_gives_its_flow_and_remainders_end_the_comparison():
    verdict = dulac.check(CENTRE, "y = -x^2 + O(x^4)", 9)
    assert (verdict.holds, verdict.order, verdict.flow) == (True, 3, [-(se.Symbol("x") ** 3)])


def test_an_outer_resonance_has_no_expected_coefficient():
    verdict = dulac.check(CASES / "manifold" / "resonant.ode", "y = x^2 + 5x^3", 3)
    assert json.loads(verdict.to_json())["differences"] == [
        {"component": "y", "degree": 3, "monomial": "x**3", "claimed": "5", "expected": None}
        | {"residual": "-1"}
    ]
    assert verdict.differences[0].expected is None and "no power series" in verdict.cause
    assert all(verdict.export(format) for format in FORMATS if format != "singular")


@pytest.mark.parametrize(
    ("system", "claim", "order", "words"),
    [
        (LOGISTIC, "x = u^2; u' = u", 5, "singular"),
        (CENTRE, "x = u + v; y = 2u + 2v", 3, "singular"),
        (LOGISTIC, "x = u + c*u^2", 5, "unknown name c"),
        (LOGISTIC, "x = u + c*u^2; u' = -u", 5, "unknown name c"),
        (LOGISTIC, "x = C*exp(-t)", 5, "`solution=`"),
        (LOGISTIC, "x = u/(1 + u)", None, "`order=`"),
        (CENTRE, "y = 0", None, "`order=`"),
        (CENTRE, "y = 7x^4 + O(x^2)", None, "nothing can be compared"),
        (CENTRE, "y = -x^2 + O(1/x)", None, "whole powers"),
        (CENTRE, "y = -x^2 + O(x)^3", None, "term of a sum"),
        (CENTRE, "y = -x^2 + O(x^3, (x, oo))", None, "not the equilibrium"),
        (LOGISTIC, "x = u + O((u - 1)^2)", None, "not the equilibrium"),
        (LOGISTIC, "x = u", 0, "whole number"),
        (CENTRE, "y = O(x)", 2, "claims no term"),
        (LOGISTIC, "u' = -u; v' = v", 2, "more variables"),
        (CENTRE, "x' = x*y", 3, "holds y"),
        (CENTRE, "x = u; u' = 0", 3, "no line for y"),
        (CENTRE, "u = x + x*y; u' = -u^3", 3, "one new variable for each"),
        (CENTRE, "u = x + x*y; y = -u^2; u' = -u^3", 3, "or those in the unknowns"),
        (LOGISTIC, "u = x^2; u' = -2u", 3, "singular"),
        (LOGISTIC, "u = (x - 1)/x; u' = u", 3, "analytic"),
        (LOGISTIC, "u = x - 1; u' = u", 3, "`at="),
        (LOGISTIC, "u = x + c*x^2; u' = -u", 3, "c is neither"),
        (CENTRE, "u = x + O(2); v = y + x^2 + O(3)", None, "one total degree"),
        ("x' = x*y; y' = -y + a*x^2", "y = a*x^2 + 7x^4 + O(a*x^4)", None, "`unfold='a'`"),
        (FOCUS, "r' = -r^3/8", 3, "also its angle"),
        (FOCUS + "; z' = -z", "r' = -r^3/8", 3, "also its angle"),
        (FOCUS, "x = r*cos(a) + r^2*cos(a); y = r*sin(a); r' = 0; a' = 1", 3, "not smooth"),
        ("x' = x", "x = exp(u); u' = 1", 3, "solution that moves"),
        ("x' = 1 + x", "x = u; u' = u", 3, "not an equilibrium"),
        ("x' = cos(t)*x + x^2", "u' = 0", 3, "forced"),
        ("x' = -x + x*y; y' = -3y", "x' = -x + 7x^4", 4, "not unique"),
    ],
)
def test_a_claim_that_cannot_be_judged_is_refused(system, claim, order, words):
    with pytest.raises(dulac.InputError, match=words):
        dulac.check(system, claim, order)


def test_sympy_in_and_the_same_symbols_out():
    t, a = sp.symbols("t a", positive=True)
    x, y = (sp.Function(name)(t) for name in "xy")
    u = sp.Symbol("u", real=True)
    system = [sp.Eq(x.diff(t), x * y), sp.Eq(y.diff(t), -y + a * x**2)]
    (difference,) = dulac.check(system, {x: u, y: u**2}, 2).to_sympy().differences
    assert (difference.monomial, difference.claimed, difference.expected) == (u**2, 1, a)


def test_in_a_dict_a_new_variable_has_its_derivative():
    x, u = sp.symbols("x u")
    assert dulac.check({x: x + x**2}, {x: u / (1 - u), u: u}, 6).holds
    (difference,) = dulac.check({x: x + x**2}, {u: 2 * u}, 3).to_sympy().differences
    assert (difference.component, difference.monomial, difference.expected) == ("u'", u, 1)


def test_values_reach_a_name_that_only_the_claim_has(tmp_path):
    dulac.check(CENTRE, "y(x) = b*x^2", 3, values="b=-1").save(tmp_path / "verdict.json")
    verdict = dulac.load(tmp_path / "verdict.json")
    assert verdict.holds and verdict.verify()
    assert not dulac.check(CENTRE, "y(x) = b*x^2", 3, values="b=1").holds
    with pytest.raises(dulac.InputError, match="no parameter c"):
        dulac.check(CENTRE, "y = -x^2", 3, values="c=1")


def test_a_saved_verdict_comes_back_and_an_altered_one_fails_to_verify(tmp_path):
    verdict, path = dulac.check(CENTRE, "y = x^2", 3), tmp_path / "verdict.json"
    verdict.save(path)
    assert dulac.load(path) == verdict == pickle.loads(pickle.dumps(verdict))
    path.write_text(path.read_text().replace('"expected": "-1"', '"expected": "-2"'))
    with pytest.raises(dulac.VerificationError):
        dulac.load(path).verify()


def test_the_command_tells_the_verdict_by_its_status():
    system, right, wrong = (
        CASES / "users" / f"tilted-centre{end}" for end in (".ode", "-right.claim", "-wrong.claim")
    )
    done = run("check", system, right, "--order", 4)
    assert done.returncode == 0 and "holds through degree 4" in done.stdout
    done = run("check", system, wrong, "--order", 4, "--format", "json", "--verify")
    first = json.loads(done.stdout)["differences"][0]
    assert (done.returncode, first["degree"], first["claimed"], first["expected"]) == (
        1,
        1,
        "0",
        "-1",
    )
    done = run("check", system, "-", "--order", 4, input="y = q*x^2")
    assert done.returncode == 2 and "unknown name q" in done.stderr and not done.stdout


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("holds", False),
        ("order", 7),
        ("nonzero", []),
        ("variables", ["v"]),
        ("statement", "the manifold is invariant"),
        ("cause", "None."),
        ("assumptions", ["It holds where a > 0."]),
    ],
)
def test_verify_checks_every_key(tmp_path, key, value):
    keys = json.loads(dulac.check("x' = a*x^2 + x^4", "u' = a*u^2", 6).to_json())
    (tmp_path / "verdict.json").write_text(json.dumps(keys | {key: value}))
    with pytest.raises(dulac.VerificationError, match=key):
        dulac.load(tmp_path / "verdict.json").verify()


def test_a_zero_that_only_a_logarithm_shows_is_no_slip():
    system, claim = "x' = -x + asinh(a)*x^2", "x = u + log(sqrt(a^2 + 1) {} a)*u^2; u' = -u"
    assert [dulac.check(system, claim.format(sign), 2).holds for sign in "-+"] == [True, False]


def test_a_resting_variable_is_a_parameter_only_if_the_count_says_so():
    two_centres = "x' = y; y' = 0; z' = -z + mu*x + x^2"
    assert dulac.check(two_centres, "u' = v; v' = 0", order=3, unfold="mu").holds
    one_centre = "x' = mu*x - x^3; z' = -z + x^2"
    assert dulac.check(one_centre, "u' = v*u - u^3; v' = 0", order=3, unfold="mu").holds


@pytest.mark.parametrize(
    ("claim", "values"),
    [("y = x^2 + 0*x^4", None), ("y = x^2 + (a - 1)*x^4", {"a": 1})],
)
def test_a_term_that_is_written_as_zero_is_compared(claim, values):
    (found,) = dulac.check("x' = x*y; y' = -y + x^2", claim, values=values).differences
    assert (found.degree, found.claimed, found.expected) == (4, 0, -2)


def test_a_variable_is_no_distance_if_its_remainder_names_the_point():
    system, at = "x' = 1 - x; y' = -3*(y - 2) + (x - 1)^2", "x=1,y=2"
    assert dulac.check(system, "y = 2 + (x - 1)^2 + O((x - 1)^3)", at=at).holds
    assert not dulac.check(system, "y = 2 + x^2 + O((x - 1)^3)", at=at).holds


@pytest.mark.parametrize("term", ["exp(-1/u^2)", "O(exp(-1/u^2))"])
def test_an_essential_singularity_in_a_claim_is_refused(term):
    with pytest.raises(dulac.InputError):
        dulac.check("x' = -x", f"x = u + {term}; u' = -u", 3)

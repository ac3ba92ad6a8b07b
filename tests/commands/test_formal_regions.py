from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
import symengine as se
import sympy as sp

import dulac
from dulac import InputError, formal
from dulac.algorithms.formal.certificate import confirmed_families
from dulac.algorithms.formal.enclosure import enclosed
from dulac.algorithms.formal.precision import Attempt
from dulac.algorithms.formal.reduction import FormalReduction
from dulac.cas_backend.fractional.laurent import PrecisionLost
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.reading import limits
from tests.commands.formal_oracle import check, read

x = se.Symbol("x")


@pytest.mark.parametrize(
    ("equations", "at", "stretches"),
    [
        # Moving poles and branch points.
        ("(sin(x) + eps)*f' + f = 0", 0, "1"),
        ("(exp(x) - 1 + eps^2)*f' = f", 0, "2"),
        ("(sqrt(x) + eps)*f' = f", 0, "2"),
        ("f' = cot(x + eps)*f", 0, "1"),
        ("f' = (sin(x) + x^20/(x + eps))*f", 0, "1"),
        ("f' = sqrt(x + eps)*f", 0, "1"),
        ("f' = sqrt(x + eps^20)*f", 0, "20"),
        ("f' = (x^2 + eps)^(1/3)*f", 0, "1/2"),
        ("f' = atan(eps/x)*f", 0, "1"),
        ("f' = f/(sqrt(x + eps) - sqrt(eps) + eps^2)", 0, "1 5/2"),
        ("eps^2*f'' = sqrt(x + eps)*f", 0, "4/5 1"),
        ("f' = x^9*f/((x + eps)*(x + eps^2)*(x + eps^3)*(x + eps^4))", 0, "1 2 3 4"),
        # Singularities that are removable, or on another sheet.
        ("f' = sin(x + eps)/(x + eps)*f", 0, ""),
        ("f' = cos(sqrt(x + eps))*f", 0, ""),
        ("f' = f/(1 + sqrt(1 + x + eps))", 0, ""),
        ("f' = exp(eps*x)*f", 0, ""),
        # Secular terms.
        ("f'' + eps*f' + f = 0", "inf", "1"),
        ("f'' + eps^5*f' + f = 0", "inf", "5"),
        ("f'' + (1 + eps)*x*f = 0", "inf", "2/3"),
        ("f'' + (1 + eps*x)*f = 0", "inf", "1/2 1"),
        ("eps^2*f'' + eps^3*f' + f = 0", "inf", "1"),
        ("f'''' + 2*f'' + (1 + eps)*f = 0", "inf", "1/2"),
        ("(x - 1)^3*f'' = (1 + eps)*f", 1, "2"),
        ("f'' + (1 + eps/x^2)*f = 0", "inf", ""),
    ],
)
def test_inner_regions(equations, at, stretches):
    result = formal(equations, small="eps", at=str(at), order=1, terms=2)
    assert [str(region.stretch) for region in result.regions[1:]] == stretches.split()


def test_the_region_of_a_secular_term_holds_the_damping():
    result = formal("f'' + eps*f' + f = 0", small="eps", at="inf", order=2, terms=2)
    w, eps = se.symbols("w eps")
    wanted = {se.expand(sign * se.I / (eps * w) - 1 / (2 * w)) for sign in (1, -1)}
    assert {se.expand(q) for q in result.regions[1].exponential_parts} == wanted
    check(result)


@pytest.mark.parametrize(
    "coefficient",
    [
        "sqrt(-1 - I*x)",
        "sqrt(-1 + I*x)",
        "sqrt(-1 + sin(x) - I*x^5)",
        "sqrt(-x - I*x^2)",
        "sqrt(-exp(I*x) - exp(-I*x))",
        "(-2 - I*x)^(-1/3)",
        "log(-exp(I*x))",
        "log(-1 - sqrt(x - 1)*x)",
        *(f"{f}({c} {s} I*x)" for f in ("asin", "acosh", "atanh") for c in (2, -2) for s in "+-"),
        *(f"{f}(2*I {s} x)" for f in ("atan", "asinh") for s in "+-"),
        "atan(-1/x)",
        "abs(1 + I*x/10 + I)",
        "abs(log(-1 - x) + I*x)",
        "sign(1 + 1000*I*x^2)",
    ],
)
@pytest.mark.parametrize("at", ["0", "inf"])
def test_the_side_of_a_cut(coefficient, at):
    text = coefficient if at == "0" else coefficient.replace("exp", "EXP").replace("x", "(1/x)")
    system = dulac.LinearSystem(f"f' = ({text.replace('EXP', 'exp')})*f", at=at, terms=2)
    t = sp.Rational(1, 10**4)
    found = complex(sp.sympify(system.matrix[0, 0]).subs("x", t if at == "0" else 1 / t))
    with mpmath.workdps(50):
        wanted = sp.lambdify("x", sp.sympify(coefficient), "mpmath")(mpmath.mpf(t.p) / t.q)
    assert found == pytest.approx(complex(wanted), rel=1e-6)


def test_the_small_parameter_can_choose_the_side():
    result = formal("f' = sqrt(-1 + sin(x) - I*eps)*f", small="eps", order=1, terms=2)
    assert result.regions[0].solutions[0] == [1 - se.I * x]


@pytest.mark.parametrize(
    ("equations", "options", "words"),
    [
        ("(f' + f)*(f'' + f) = 0", {}, "cancelled"),
        ("f'*f'' + f'*f = 0", {}, "f_x is cancelled"),
        ("u*u' = u*v; v' = u", {}, "u is cancelled"),
        ("f' = sqrt(-1 + I*a*x)*f", {}, "sign of a"),
        ("f' = max(0, 1 + I*x)*f", {}, "not real"),
        ("f' = abs(1 - eps*x)*f", {"small": "eps", "at": "inf"}, "changes its branch"),
    ],
)
def test_refusals(equations, options, words):
    with pytest.raises(InputError, match=words):
        formal(equations, **options)


def test_a_zero_in_disguise_is_no_exponent():
    (region,) = formal("x^2*f' = (asinh(a) + log(sqrt(a^2 + 1) - a))*f").regions
    assert region.exponential_parts == [0]


@pytest.mark.parametrize("coefficient", ["max(0, 1 + x)", "min(2, 1 + x)", "abs(-1 - x)"])
def test_a_switch_in_a_coefficient_takes_its_branch(coefficient):
    assert formal(f"f' = {coefficient}*f").regions == formal("f' = (1 + x)*f").regions


def test_a_factor_that_loses_no_solution_is_cancelled():
    assert formal("f*f' = x*f^2").regions == formal("f' = x*f").regions


@pytest.mark.parametrize(
    "equation",
    ["x*f''' + f' + f = 0", "x*f'''' + f'' + f = 0", "x^2*f'''' + x*f''' + f' + f = 0"],
)
def test_leading_terms_differ_in_the_unknown_itself(equation):
    result = formal(equation, terms=4)
    firsts = {
        min((offset.real + power, -logs) for _, power, logs in entries[0])
        for _, offset, entries in read(result, result.regions[0])
    }
    assert len(firsts) == len(result.unknowns)
    check(result)


@pytest.mark.parametrize("part", ["rate", "entry"])
def test_an_enclosure_ends_at_a_late_wrong_term(part):
    task = formal("eps*u' = u/(1 - x) + v; eps*v' = eps*u", small="eps", terms=12)._problem.task
    attempt, outer = Attempt(), Fraction(0)
    block = task.block(outer, attempt)
    reduction = FormalReduction(block, attempt, task.system.new_field)
    families = confirmed_families(task.system, reduction, outer, attempt)
    leaf, family = next(pair for pair in zip(reduction.leaves, families) if pair[1].rate)  # noqa: B905
    late = family.ring.monomial(1, 9)

    def proved(guess):
        return next(enclosed(task.system, outer, [guess], [reduction.forks(leaf)], block.ring, 3))

    assert proved(family).rate.level(-1).order > 9
    if part == "rate":
        assert (
            proved(replace(family, rate=family.rate + Puiseux.of(late, -1))).rate.level(-1).order
            == 9
        )
    else:
        (u,), (v,) = family.columns
        with pytest.raises(PrecisionLost):
            proved(replace(family, columns=[[u], [v + Puiseux.of(late, v.low)]]))


def test_a_step_from_inside_the_graph_is_proved_too():
    result = formal("eps*u' = cos(x)*u + v; eps*v' = -cos(x)^2*u - cos(x)*v", small="eps")
    graph = result.to_networkx()
    assert graph.nodes[1]["system"].reduce_rank(ramify=True).system.rank == se.Rational(1, 2)


def test_deep_nesting():
    nested = "sin(" * (limits.NESTING - 1) + "x" + ")" * (limits.NESTING - 1)
    assert formal(f"f' = {nested}*f", terms=3).regions[0].solutions == [[1 + x**2 / 2]]

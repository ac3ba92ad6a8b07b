"""The normal form by levels: the paper's values, residuals, and Algorithm A in SymPy."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import dulac
from dulac.cas_backend.symbolic import se
from tests.oracle import assert_invariant, exact_residual
from tests.support import CASES

PAPER = CASES / "parameters" / "petek-romanovski.ode"
FORMULA_16 = [
    "y1 + (a01*b10 - a10*a01)*y1**2*y2"
    " + (a01**2*a10*b10 + a01*a10*b01*b10 - 2*a01**2*b10**2)*y1**3*y2**2",
    "-y2 + (b01*b10 - a01*b10)*y1*y2**2 + (-a01*a10*b01*b10 + a10*b02*b10 + 2*a01**2*b10**2"
    " - a01*b01*b10**2 + 2*b02*b10**2)*y1**2*y2**3",
]


def differing_degrees(first, second):
    y1, y2 = sp.symbols("y1 y2")
    differences = (sp.Poly(sp.sympify(a - b), y1, y2) for a, b in zip(first, second, strict=True))
    return {sum(powers) for p in differences for powers in p.as_dict()}


@pytest.mark.parametrize(
    ("method", "degrees"), [("parameters", set()), ("lie", set()), ("carleman", {5})]
)
def test_formula_16(method, degrees):
    form = dulac.normal_form(PAPER, 5, method=method)
    assert differing_degrees(form.normal_form, map(se.sympify, FORMULA_16)) == degrees
    assert not any(exact_residual(form))


def test_levels_and_degrees_part_at_order_7():
    by_level, by_degree = (dulac.normal_form(PAPER, 7, method=m) for m in ("parameters", "lie"))
    assert differing_degrees(by_level.normal_form, by_degree.normal_form) == {7}
    assert not any(exact_residual(by_level))
    assert not any(exact_residual(by_degree))


def algorithm_a(eigenvalues, terms, order):
    """Term by term: a field maps (level, component, exponents) to a number."""

    def bracket(h, f):
        found = {}
        for first, second, sign in ((h, f, 1), (f, h, -1)):
            for (s, i, m), a in first.items():
                for (t, j, k), b in second.items():
                    powers = tuple(m[r] + k[r] - (r == i) for r in range(2))
                    if k[i] and sum(powers) <= order:
                        key = s + t, j, powers
                        found[key] = found.get(key, 0) + sign * a * b * k[i]
        return {key: value for key, value in found.items() if value}

    field = {(0, 0, (1, 0)): eigenvalues[0], (0, 1, (0, 1)): eigenvalues[1]}
    field |= {(1, j, m): sp.Integer(c) for (j, m), c in terms.items()}
    for level in range(1, order):
        generator = {}
        for (s, j, m), c in field.items():
            divisor = m[0] * eigenvalues[0] + m[1] * eigenvalues[1] - eigenvalues[j]
            if s == level and divisor and c:
                generator[s, j, m] = c / divisor
        term = dict(field)
        for k in range(1, order):
            term = {key: value / k for key, value in bracket(generator, term).items()}
            for key, value in term.items():
                field[key] = field.get(key, 0) + value
    y1, y2 = sp.symbols("y1 y2")
    return [
        sum(c * y1 ** m[0] * y2 ** m[1] for (_, i, m), c in field.items() if i == j) for j in (0, 1)
    ]


@settings(max_examples=12)
@given(
    eigenvalues=st.sampled_from([(1, -1), (1, -2), (2, 1), (0, 1), (1, 1)]),
    terms=st.dictionaries(
        st.tuples(
            st.integers(0, 1), st.sampled_from([(k, d - k) for d in (2, 3) for k in range(d + 1)])
        ),
        st.integers(1, 4),
        min_size=4,
        max_size=6,
    ),
)
def test_every_nonlinear_term_has_level_1(eigenvalues, terms):
    text = "\n".join(
        f"{name}' = {eigenvalues[j]}*{name}"
        + "".join(f" + {c}*x^{m[0]}*y^{m[1]}" for (i, m), c in terms.items() if i == j)
        for j, name in enumerate("xy")
    )
    form = dulac.normal_form(text, 7, method="parameters")
    assert form.to_sympy().normal_form == algorithm_a(eigenvalues, terms, 7)


def test_values_may_be_put_in_before_or_after():
    mixed = CASES / "parameters" / "mixed.ode"
    literal = dulac.normal_form(mixed, 7, method="parameters")
    numeric = dulac.normal_form(mixed, 7, method="parameters", values={"a": 2, "b": -3})
    values = {se.Symbol("a"): 2, se.Symbol("b"): -3}
    for key in ("normal_form", "transformation"):
        assert [se.expand(e.subs(values)) for e in getattr(literal, key)] == getattr(numeric, key)


@pytest.mark.parametrize(
    ("system", "options"),
    [
        ("x'' + sin(x) = 0", {"polar": True}),
        ("x'' + w^2*x + a*x^2 + b*x^3 = 0; assume w > 0", {"polar": True}),
        ("x' = p*x + y + a*y^2; y' = q*y + x*y", {}),
        ("x' = x*(1 - y); y' = 2*y*(exp(x - 1) - 1)", {"at": "x=1,y=1"}),
        ("x' = mu*x - y - x^3; y' = x + mu*y + x^2", {"unfold": "mu", "polar": True}),
        ("x' = -x + mu + x^2*y; y' = y + x^2", {"unfold": "mu"}),
        ("x' = (1 + I)*x + a*y^2; y' = sqrt(2)*y + conj(a)*x*y; complex a", {}),
        ("x' = x^2 + a*x^3", {}),
    ],
)
def test_any_diagonalisable_system(system, options):
    form = dulac.normal_form(system, 4, method="parameters", inverse=True, **options)
    assert form.verify()
    assert_invariant(form)
    assert form.nonzero == dulac.normal_form(system, 4, method="lie", **options).nonzero


def test_near_resonances_are_kept():
    system = "x'' + x'/5 + x + a*x^2 + x^3 = 0"
    form = dulac.normal_form(system, 3, method="parameters", keep=[1, 1])
    assert form.verify()
    assert len(form.normal_form[0].free_symbols) == 3


def test_a_kept_linear_coupling_is_still_diagonalised():
    form = dulac.normal_form("x' = x + y + x^2; y' = 1.1*y", 2, method="parameters", keep=[1, -1])
    assert form.normal_form[0] == se.Symbol("y1")
    assert form.verify()


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ("x' = y; y' = a*x^2", "Jordan block for the eigenvalue 0"),
        ("x' = 2*x; y' = x + 2*y + x^2", "Jordan block for the eigenvalue 2"),
        ("x' = x + cos(t)*x^2", "forced"),
    ],
)
def test_refusals_point_to_carleman(system, cause):
    with pytest.raises(dulac.InputError, match=f"{cause}.*`method='carleman'`"):
        dulac.normal_form(system, 3, method="parameters")

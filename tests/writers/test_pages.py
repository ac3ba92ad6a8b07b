"""Text and LaTeX."""

import re

import pytest

from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.results import Formula
from dulac.results.writers.latex_math import SOLID
from dulac.results.writers.text import WIDTH
from tests.results.sample import AWKWARD, FORMULAS, ROOT, ROOT_SUM, by_sympy, sample
from tests.writers.programs import compile_latex

WIDE = join_terms([f"{k + 2}*a**{k + 2}*b" for k in range(150)])
LONG = [
    join_terms([f"-{k + 1}/7*y1**{k // 9 + 2}*y2**{k % 9 + 2}" for k in range(300)]),
    f"y1 + ({WIDE})/(3*(pi - 1)**2)*y1**2 - ({WIDE})/({WIDE} + 1)*y2**3*exp(sqrt({WIDE})*t)",
]


def right_side(text):
    return by_sympy(
        " ".join(re.search(r"(?s)F1' = (.*?)(?:\n\n|$)", text)[1].split()).replace("^", "**")
    )


def test_terms_are_laid_out_by_degree():
    result = sample("a**9*y1*y2**2 - (y1 + a)*y2 + 2*y1**3 + I*y1 - y1**2/3", nonzero=["a - 1"])
    assert str(result).endswith(
        "  F1' = -(y1 + a)*y2 + I*y1\n"
        "      - 1/3*y1^2\n"
        "      + a^9*y1*y2^2 + 2*y1^3\n"
        "\nThis holds where a - 1 is not zero.\n"
    )


@pytest.mark.parametrize("text", LONG)
def test_long_lines_are_wrapped_and_keep_their_value(text):
    shown = str(sample(text))
    assert max(map(len, shown.splitlines())) <= WIDTH
    assert right_side(shown) == by_sympy(text)


def test_roots_get_short_names_that_are_not_the_users():
    shown = str(sample(f"{ROOT(1)}*r1 + {ROOT(1)}**2", ROOT_SUM, parameters=["a", "r1"]))
    shown = " ".join(shown.split())
    assert "s1*r1 + s1^2" in shown and "sum_s2((s2^2 + 1/2)*exp(s2*t))" in shown
    assert "s1 is the root of s1^3 + s1 + 1 near 0.3411639019 - 1.1615414*I" in shown
    assert "takes all roots of s2^3 + a*s2 + 1" in shown


def test_only_a_needless_one_is_dropped():
    shown = str(sample("1*(a - 1) + 21*(a - 2) + a1*(a - 3) + 1e-1*(a - 4)"))
    assert "= (a - 1) + 21*(a - 2) + a1*(a - 3) + 1e-1*(a - 4)" in shown


def test_a_users_name_is_not_shown_as_the_constant():
    result = sample("I*Symbol('I')*Symbol('lambda')", parameters=["I", "lambda"])
    assert "sqrt(-1)*I*lambda" in str(result)
    assert r"\mathrm{i} I \lambda" in result.export("latex")


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("-3/4*y1**2", r"-\frac{3}{4} y_{1}^{2}"),
        ("(a - b)/(2*pi)*y2", r"\frac{a - b}{2 \pi} y_{2}"),
        ("a - (a - b)", r"a - \left(a - b\right)"),
        ("(-2)**a*(a**2)**(1/3)", r"\left(-2\right)^{a} \left(a^{2}\right)^{1/3}"),
        ("2*3**a/(-b)", r"\frac{2 \cdot 3^{a}}{-b}"),
        ("(1/2)**a*exp(I*t)**2", r"\left(\frac{1}{2}\right)^{a} \left(\mathrm{e}^{\mathrm{i} t}"),
        ("1/2*a/eps", r"\frac{a}{2 \varepsilon}"),
        ("1.5e-07*t", r"1.5 \cdot 10^{-7} t"),
    ],
)
def test_latex_keeps_the_meaning(text, latex):
    assert latex in sample(text).export("latex").replace("= - ", "= -")


def test_latex_compiles_within_the_margins(tmp_path):
    names = [*AWKWARD, "x1", "x_1", "a_b_c", "_u", "中"]
    rows = [{"label": "inner", "rows": [[text, "1"], ["0", "a"]]} for text in ("y1/2", WIDE)]
    rows[0]["note"] = r"50% of {x_1} & #$ ^ ~ \end{document} < ε² ≥ z̄ – é 中"
    result = sample(
        *FORMULAS,
        *LONG,
        f"{ROOT(1)}*{ROOT_SUM}",
        *(f"a/({'7' * digits}*b)" for digits in range(SOLID - 6, SOLID + 2)),
        f"{7**400}/{3**500}*y1",
        "*".join(map(spell_name, names)),
        parameters=names,
        parts=rows,
        values=[k / 7e9 for k in range(70)],
        nonzero=["a", WIDE],
    )
    compile_latex(result, tmp_path)
    assert r"&\quad {}\times" in result.export("latex")


def test_brief_views_are_brief_whatever_is_long():
    huge = join_terms([f"{k}*a**{k}" for k in range(2, 5000)])
    result = sample(
        *[Formula(f"({huge})/7*y1 + {'9' * 5000}*y2 + {huge}")] * 50, nonzero=[huge] * 200
    )
    for view in (repr(result), result._repr_latex_()):
        assert len(view) < 20_000 and "print() shows" in view
    assert len(repr(sample("a", nonzero=[huge] * 200))) < 2000

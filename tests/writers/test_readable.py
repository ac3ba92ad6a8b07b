"""Text and LaTeX are rewritten for people, and keep their values."""

import os
import pty
import random
import re
import subprocess
from contextlib import suppress

import pytest
import sympy as sp

import dulac
from dulac.results.writers.readable import readable
from tests.support import COMMAND, run

ATOMS = [
    "a",
    "b",
    "pi",
    "I",
    "I*a",
    "2",
    "3*I*b",
    "sqrt(2)",
    "sqrt(3)*sqrt(a)",
    "b**(1/3)",
    "log(a)",
]
MOVING = ["", "*y", "*y**2*z", "/y", "*(y - 1)", "*exp(t)"]
HARMONICS = ["", "*exp(I*t)", "*exp(-I*t)", "*exp(-(a - 1)*I*t)", "*exp((a - 1)*I*t)"]
CHAIN = "x'' + 2*x - y + x^3 = 0; y'' + 2*y - x - z = x^2; z'' + 2*z - y = 0"


def test_rewriting_keeps_the_value():
    generator, symbols = random.Random(1), sp.symbols("a b y z t")
    choose = generator.choice

    def bracket():
        return f"({choose([' + ', ' - ']).join(generator.sample(ATOMS, 3))})"

    changed = 0
    for _ in range(150):
        terms = [
            choose(["", "2*", "1/3*"])
            + bracket()
            + choose(["", "**2", f"/{bracket()}", f"/{choose(ATOMS)}"])
            + choose(MOVING)
            + choose(HARMONICS)
            for _ in range(generator.randrange(1, 5))
        ]
        text = choose([" + ", " - "]).join(terms)
        point = {s: complex(generator.uniform(-2, 2), generator.uniform(-1, 1)) for s in symbols}
        rewritten = readable(text, ["a", "b"])
        before, after = (complex(sp.sympify(each).evalf(subs=point)) for each in (text, rewritten))
        assert after == pytest.approx(before), (text, rewritten)
        changed += rewritten != text
    assert changed > 100


def test_a_real_series_has_sines_and_cosines():
    result = dulac.normal_form("x' = -x + y^2*cos(t); y' = -3*y", 2)
    assert "(-5/26*cos(t) + 1/26*sin(t))*y2^2" in str(result)
    assert "exp(I*t)" in result.to_json()


def test_latex_has_dots_bars_and_greek_letters():
    latex = dulac.lyapunov("x1'' + omega*(x1^2 - mu)*x1' + x1 = 0", 1, unfold="mu").export("latex")
    assert all(sign in latex for sign in (r"\dot{x}_{1}", r"\bar{z}", r"\omega", r"\dot{z}"))
    assert not any(word in latex.replace(r"\omega", "") for word in ("zbar", "x1", "omega"))


def at_a_terminal(*arguments, text):
    ours, theirs = pty.openpty()
    process = subprocess.Popen([COMMAND, *arguments], stdin=subprocess.PIPE, stdout=theirs)
    os.close(theirs)
    process.stdin.write(text.encode())
    process.stdin.close()
    lines = []
    with open(ours, errors="replace") as screen, suppress(OSError):  # which is how a terminal ends
        lines.extend(screen)
    assert process.wait() == 0
    return "".join(lines)


def test_a_terminal_gets_less_than_a_pipe():
    line = ["normal-form", "-", "--order", "3"]
    whole, short = run(*line, input=CHAIN).stdout, at_a_terminal(*line, text=CHAIN)
    assert "y5' = " in whole and "y5' ≈ " in whole and "cut short" not in whole
    assert "y5' = " not in short and "y5' ≈ " in short and "cut short" in short
    assert len(short) < len(whole) / 4
    assert "≈" not in run(*line, "--digits", "exact", input=CHAIN).stdout


def test_a_saved_result_is_shown_without_decimals_on_request():
    saved = dulac.normal_form("x'' + x = 123456789123457/7*x^2", 3).to_json()
    assert "≈" in run("show", "-", input=saved).stdout
    exact = run("show", "-", "--digits", "exact", input=saved).stdout
    assert "y1' = " in exact and "≈" not in exact


def test_a_distance_has_a_name_of_its_own():
    result = dulac.normal_form("par B=2\ndB = 3\nx' = (B - 2)*x + dB*x^2", 2, unfold="B")
    new = re.search(r"Below, (\w+) = B - 2\.", str(result))[1]
    assert new != "dB" and f"y1*{new}" in str(result) and "y1*B" not in str(result)
    assert "y1*B" in result.to_json()


def test_values_may_be_given_under_the_printed_name_of_a_distance(tmp_path):
    hopf = dulac.lyapunov("x'' + (x^2 - B + 2)*x' + x = 0", count=1, values="B=2", unfold="B")
    assert hopf.lambdify("cycle.amplitudes", {"dB": 0.01})()[0] == pytest.approx(0.2)
    assert "B = 2.01" in hopf.plot(tmp_path / "cycle.png", {"dB": 0.01}).axes[0].get_title()
    with pytest.raises(dulac.InputError, match="B and dB both mean the distance"):
        hopf.lambdify("cycle.amplitudes", {"dB": 0.01, "B": 2.01})

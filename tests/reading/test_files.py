import io
import sys
from pathlib import Path

import pytest

from dulac.cas_backend.symbolic import se
from dulac.reading import limits, read_model
from tests.reading.expect import assert_reads, assert_refused

TEXT = "# Poincaré\npar a=0.5\n\tx' = y  # vélocité\n\ny' = -x + a*x²"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le", "utf-16-be"]
)
def test_encodings_and_line_ends_give_one_model(tmp_path, encoding, end):
    path = tmp_path / "saved.ode"
    path.write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert assert_reads(path, {"x": "y", "y": "-x + x**2/2"}) == read_model(TEXT)


@pytest.mark.parametrize("encoding", ["cp1252", "cp1253", "cp1251", "shift_jis"])
@pytest.mark.parametrize(
    "text", ["x' = -x  # {}", "% {}\nx' = -x", "\" {}\nx'=-x\ndone", "(* {} *) x'[t] == -x[t]"]
)
def test_a_stray_byte_does_no_harm_in_a_comment(encoding, text):
    assert_reads(text.format("° ± §").encode(encoding), {"x": "-x"})


@pytest.mark.parametrize("text", ["x' = -μ*x", "x'=-μ*x\ndone", "x'[t] == -μ x[t]", r"\dot x = μx"])
def test_a_stray_byte_in_an_equation_is_refused(text):
    assert_refused(text.encode("cp1253"), "line 1", "save it as UTF-8")


@pytest.mark.parametrize("dash", ["-", Path("-")])
def test_standard_input(monkeypatch, dash):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    assert read_model(dash) == read_model(TEXT)


def test_files_that_hold_no_equations(tmp_path):
    (tmp_path / "empty.ode").write_text("")
    (tmp_path / "image.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    assert_refused(str(tmp_path / "missing.ode"), "missing.ode", "not found")
    assert_refused(tmp_path / "empty.ode", "empty.ode", "no differential equation")
    assert_refused(tmp_path / "image.png", "image.png", "not a text file")
    assert_refused(tmp_path, "cannot be read")


def test_a_file_past_the_limit(tmp_path):
    with open(tmp_path / "huge.ode", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert_refused(tmp_path / "huge.ode", "size in bytes", f"{limits.FILE_BYTES:,}")


def test_a_long_sum():
    (side,) = read_model("x' = " + " - ".join(f"x^{k}" for k in range(1, 10_001))).right_sides
    assert (len(side.args), side.subs({"x": 1})) == (10_000, -9998)


def test_deep_brackets():
    horner = "x*(1 + " * 200 + "x" + ")" * 200
    assert read_model(f"2*x' = {horner}").right_sides[0].subs({"x": 1}) == se.Rational(201, 2)


def test_long_integers():
    model = read_model(f"x' = 1{'0' * 20_000}*x - 10^20000*x + 1e-5000")
    assert model.right_sides[0] == se.Integer(10) ** -5000


def test_a_message_shows_only_a_window_of_a_long_line():
    assert_refused("x' = " + "x + " * 5000 + "? + x", "column 20006", "...x + x", "^")


def chain(line, count):
    return "".join(f"\n{line.format(k + 1, k)}" for k in range(count))


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("x' = " + "(" * 5000 + "x" + ")" * 5000, "nested brackets is 5,000"),
        ("x' = " + "x^" * 5000 + "x", "depth"),
        ("x' = a2000; a0 = x" + chain("a{} = sin(a{})", 2000), "depth"),
        ("x' = a99; a0 = x" + chain("a{0} = a{1}*(1 + a{1})", 99), "length"),
        ("x' = a99; a0 = 10" + chain("a{0} = a{1}*a{1}", 99), "digits"),
        ("x' = f200(x); f0(u) = u" + chain("f{}(u) = f{}(u)", 200), "functions"),
        ("x' = 9^9^9^9", "digits"),
        ("x' = (2*x)^(10^20)", "digits"),
        ("x' = 2^(x + 10^18)*2^-x", "digits"),
        ("x' = 1e99999999999", "digits"),
        ("x' = a^b\npar a=10^1000, b=10^5", "digits"),
        ("x' = (x^1000)^1000", "exponent"),
        ("x" + "'" * 2000 + " = x", "order"),
        ("x[1..99999999]' = 1", "arrays"),
        (chain("x{}' = x{}", 20_001), "unknowns"),
        ("x' = " + "+".join(f"a{k}" for k in range(20_001)), "parameters"),
    ],
    ids=lambda value: value[:20],
)
def test_sizes_past_a_limit(text, quantity):
    assert_refused(text, quantity, "past the limit of")


def test_a_long_chain_of_coupled_derivatives_stays_short():
    text = "\n".join(f"x{max(k - 1, 0)}' + 4*x{k}' + x{min(k + 1, 39)}' = x{k}" for k in range(40))
    sides = read_model(text).right_sides
    assert se.expand(sides[6] + 4 * sides[7] + sides[8]) == se.Symbol("x7")
    assert len(sides[7].args) == 40

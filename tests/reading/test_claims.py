import pytest
import sympy as sp

from dulac.reading import read_claim, read_model
from tests.reading.expect import assert_refused, same
from tests.support import CASES

MODEL = read_model("par b=2, mu=1\nk = a*mu\nx'' = -x + k*y\ny' = b*y", unfold="mu")


def lines(source, model=MODEL, **options):
    claim = read_claim(source, model, **options)
    again = read_claim(claim.text, model, **options)
    assert [line[:4] for line in again.lines] == [line[:4] for line in claim.lines]
    return claim.lines


def test_lines_come_in_order_with_values_and_definitions_put_in():
    first, second, third = lines("u' = b*u + mu\ny = h + k\nh = u^2\nx_t = x' + ...")
    assert [line[:2] for line in (first, second, third)] == [
        ("u", True),
        ("y", False),
        ("x_t", False),
    ]
    assert same(first.expression, "2*u + mu")
    assert same(second.expression, "u**2 + a*(1 + mu)")
    assert same(third.expression, "x_t")
    assert "line 2" in str(second.span.error("wrong"))


def test_new_names():
    assert read_claim("y = v*u + a*t + x\nw' = 0", MODEL).new_names == ("w", "v", "u")


@pytest.mark.parametrize(
    ("text", "remainders"),
    [
        ("x^2", []),
        ("x^2 + O(x^5)", [("1", "x**5")]),
        ("x^2 + O(4)", [("1", 4)]),
        ("x^2 + ...", [("1", None)]),
        ("O(x^(b + 1)) + x^2", [("1", "x**3")]),
        ("x*(x - O(|x|^3))", [("-x", "x**3")]),
        ("x^2/(1 + O(mu))", [("-x**2", "mu")]),
        ("x^2 + O((x, y)^4)", [("1", "(x + y)**4")]),
        ("x^2 + O(x^4, y^3) + O(mu*x)", [("1", "x**4"), ("1", "y**3"), ("1", "mu*x")]),
        ("x^2 + O(x**6, (x, 0))", [("1", "x**6")]),
        ("x^2 + O[x]^5", [("1", "x**5")]),
        (r"x^2 + \mathcal{O}(x^{7})", [("1", "x**7")]),
    ],
)
def test_remainders(text, remainders):
    (line,) = lines(f"y = {text}")
    assert same(line.expression, "x**2")
    for found, (factor, size) in zip(line.remainders, remainders, strict=True):
        assert same(found.factor, factor)
        assert same(found.size, size) if isinstance(size, str) else found.size == size


def test_a_solution():
    first, second = lines("x(t) = C*t + O(1/t, (t, oo))\nx' = C", solution=True)
    assert (first.name, second.name, second.is_flow) == ("x", "x_t", False)
    assert str(first.remainders[0].point["t"]) == "oo"


def test_sympy_objects():
    u, y = sp.symbols("u y")
    assert same(lines({y: u**2 + sp.O(u**3)})[0].expression, "u**2")
    assert same(lines([sp.Eq(y, u**2 + sp.O(u**3))])[0].remainders[0].size, "u**3")


def test_our_spelling_of_a_name_that_is_also_a_constant():
    (line,) = lines("S = Symbol('I')*I", read_model("S' = I\nI' = S"))
    assert same(line.expression, "Symbol('I')*I")


@pytest.mark.parametrize("path", sorted(CASES.glob("manifold/*.expected")), ids=lambda p: p.stem)
def test_the_expected_files_read(path):
    words = path.read_text().replace(", ", " ").split()
    unfold = words[words.index("--unfold") + 1] if "--unfold" in words else None
    file = path.with_name(path.stem.removesuffix("-stable").removesuffix("-unstable") + ".ode")
    assert lines(path, read_model(file, unfold=unfold))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Y = x^2", ["unknown name Y", "nearest is y"]),
        ("y = x\ny = 2*x", ["already", "line 1"]),
        ("y = xy", ["x*y"]),
        ("y = u + v + uv", ["u*v"]),
        ("a = 1\ny = a", ["--set"]),
        ("a' = 0", ["--unfold a"]),
        ("u'' = u", ["on the left"]),
        ("y = y'", ["derivative"]),
        ("y = x + 1/O(x)", ["O("]),
        ("y = x + O(x", ["unclosed"]),
        ("dy/ds = y", ["written in s"]),
        ("# nothing\n", ["nothing is claimed"]),
    ],
)
def test_refusals(text, words):
    assert_refused(text, *words, reader=read_claim, model=MODEL)

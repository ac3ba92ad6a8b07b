"""Random input for the reader, and what must hold of any input.

The tests run it briefly, and scripts/fuzz_reader.py for as long as one likes.
"""

import pickle
import random

from hypothesis import strategies as st

from dulac import InputError
from dulac.cas_backend.symbolic import names_in, se
from dulac.reading import read_claim, read_model
from dulac.reading.arithmetic import parts_of
from dulac.reading.functions import FUNCTIONS

SEEDS = [
    "x' = y\ny' = -x + mu(1 - x^2)y",
    "par a=0.5, b\nassume b>0\ncomplex c\nx'' + a*x' + b*sin x = c*cos(w*t)\nx(0) = 1",
    "ẍ + δẋ + αx + βx³ = γcos(ωt)",
    "d^2x/dt^2 + d/dt(x*y) = e^(-t)\ndy/dt = f(x, 2)\nf(u, k) = k*u^2",
    "m*x'' + y''*cos(x) = -x; y'' + a*x'' = |y|",
    "H = p^2/2 + 1 - cos(q)\npairs q p",
    "p a=.7, b=.8 i=0\n!k=2*a\nu[1..3]'=I-u[j]*[j]+sum(0,2)of(shift(u1,i'))\n"
    "init u[1..2]=1\n@ dt=1\nd",
    "%[1..2]\nv[j]'=if(v[j]>1&T<2)then(1/a)else(heav(mod(t,2)))\n%\naux z=1\nnumber a=1",
    "eq = {u''[t] + \\[Omega]^2 Sin[u[t]] == 2*^-3 D[v[t], t], v'[t] == I E^t, u[0] == 1}; (* c *)",
    "f := x -> x^2; ode := diff(u(t), t$2) = -f(u(t))*Pi + D(u)(t):",
    "eq: 'diff(u, t, 2) + %pi*u = %e^(%i*t)$",
    "t, w = symbols('t w', positive=True)\n"
    "[Eq(Derivative(u(t), (t, 2)), Rational(1, 3)*u(t).diff(t)*w)]",
    "\\begin{align}\\ddot{\\theta}_1 &= -\\frac{g}{l}\\sin\\theta_1 \\\\ "
    "\\frac{dy}{dt} &= \\sqrt[3]{2}y^2\\end{align}",
    "function du = f(t,u,p)\ndu = [u(2); ...\n -p(1)*u(1).^3]; % c\nend",
    "x' = CRootOf(_z**3 + _z + 1, 0)*x + RootSum(_z**2 + 2, Lambda(_z, exp(_z*t))) + Symbol('I')*I",
    "def f(t, y, k=2):\n    x, v = y\n    return [v, -k*np.sin(x)]\n"
    "solve_ivp(f, (0, 1), [1, 0], args=(3,))",
    "function f!(du,u,p,t)\n a, b = p\n du[1] = 2u[2]\n du[2] = -a*u[1]\nend\n"
    "ODEProblem(f!, [1;0], (0,1), (1,2))",
    "@parameters a=1\n@variables t x(t)=1\nD = Differential(t)\nSystem([D(D(x)) ~ -a*x], t)",
    "syms y(t) a positive\nDy = diff(y,t);\nassume(a > 1)\n"
    "dsolve(diff(y,2) == a, [y(0)==1, Dy(0)==0])",
    "atvalue(x(t), t=0, 1)$ ic2(ode2('diff(x,t,2) = x^(1/3), x, t), t=0, x=1, 'diff(x,t)=0);",
    "dsolve(Eq(u(t).diff(t,2), Piecewise((1, t > 0), (0, True))), ics={u(t).diff(t).subs(t,1): 0})",
    "h = u^2\ny = u + a*h + O(u^3)\nu' = -u + O(|u|^2)",
]  # fmt: skip
PIECES = [
    *"xyuatdeIiEHfO_0129.,;:=+-*/^()[]{}<>&|!%$@#\\'\" \n\t",
    *["''", "**", "==", ":=", "dx/dt", "/d", "d/dt", "(t)", "(0)", "[t]", "[j]", "[0..2]", "pi"],
    *["sin", "log(", "sqrt(", "max(", "if(", "conj(", "atan2(", "1e400", "9^9^9", "1/0", "x_t"],
    *["par ", "init ", "assume ", "time ", "pairs ", "complex ", "done"],
    *["Symbol('", "diff(", "...", "\\frac", "\\dot"],
    *["²", "⁻", "₁", "ẋ", "μ", "π", "−", "√", "½", "٣", "\u0307", "\ufeff", "\r"],
]  # fmt: skip
ANY_PIECE = st.sampled_from(PIECES) | st.characters()


def damage(seed, texts=SEEDS):
    """A good text with a few pieces put in, taken out, or borrowed from another."""
    choose = random.Random(seed).choice
    text = choose(texts)
    for _ in range(choose([1, 1, 1, 2, 2, 3, 6])):
        start, other = choose(range(len(text) + 1)), choose(texts)
        borrowed = other[choose(range(len(other))) :][: choose([2, 5, 12])]
        piece = choose(["", borrowed, f"\n{other}\n", *(choose(PIECES) for _ in range(4))])
        text = text[:start] + piece + text[start + choose([0, 0, 1, 2, 7]) :]
    return text


def formulas(names=("x", "y", "a", "b", "t", "I", "pi", "e", "x'", "0", "1", "2", "0.5", "1e3")):
    """Well-formed expressions, whose values may still be undefined."""
    functions = sorted(name for name, function in FUNCTIONS.items() if function.fewest == 1)
    signs = ["+", "-", "*", "/", "^", " ", "<", "==", "&", "|", "^-"]
    return st.recursive(
        st.sampled_from(names),
        lambda part: (
            st.builds("{}{}{}".format, part, st.sampled_from(signs), part)
            | st.builds("{}({})".format, st.sampled_from(["", "-", *functions]), part)
            | st.builds("{}({}, {})".format, st.sampled_from(["max", "mod", "atan2"]), part, part)
            | st.builds("if({})then({})else({})".format, part, part, part)
        ),
        max_leaves=8,
    )


SOUP = st.lists(ANY_PIECE, max_size=14).map("".join)
TEXTS = st.one_of(
    st.integers().map(damage),
    st.sampled_from(SEEDS),
    SOUP.map("x' = {}".format),
    st.builds("x'' = {}\ny' = {}\nb = {}".format, formulas(), formulas(), formulas()),
)
VALUE = formulas(("a", "b", "c", "0", "1", "-1", "I", "pi")) | SOUP
NAME = st.sampled_from(["a", "b", "mu", "x", "I", "e", "w", "x_t", "t"])
ASSIGNMENT = st.builds("{}={}".format, NAME, VALUE)
OPTIONS = st.just({}) | st.dictionaries(
    st.sampled_from(["values", "at", "init"]), ASSIGNMENT, max_size=2
).flatmap(
    lambda first: st.fixed_dictionaries(
        {key: st.just(value) for key, value in first.items()},
        optional={
            "unfold": NAME,
            "literal": NAME,
            "keep_symbolic": NAME,
            "assume": st.builds("{}>{}".format, NAME, VALUE),
        },
    )
)
CLAIMS = st.integers().map(lambda seed: damage(seed, SEEDS[-1:] + SEEDS[:2])) | formulas(
    ("u", "x", "a", "2")
).map("y = {}".format)


def check_equations(text, options):
    """Input is refused, or gives a finite model that its own plain text gives again."""
    try:
        model = read_model(f"{text}\n", hamiltonian="pairs" in text, **options)
    except InputError as error:
        assert 0 < len(str(error)) < 2000
        return
    allowed = {*model.unknowns, *model.parameters, model.time}
    assert all(name.isidentifier() for name in allowed)
    assert len(allowed) == len(model.unknowns) + len(model.parameters) + 1
    for side in (*model.right_sides, *model.point):
        assert names_in(side) <= allowed
        assert not parts_of(side, se.Derivative)
        assert "zoo" not in str(side) or "zoo" in text
    assert read_model(model.equations, **model.options) == model
    assert pickle.loads(pickle.dumps(model)) == model


def check_claim(text, solution):
    """A claim is refused, or its plain text gives the same lines."""
    model = read_model("par b=2\nk = a*x\nx'' = -x + b*y\ny' = k")
    try:
        claim = read_claim(f"{text}\n", model, solution=solution)
    except InputError:
        return
    again = read_claim(claim.text, model, solution=solution)
    assert [line[:4] for line in again.lines] == [line[:4] for line in claim.lines]

"""Real results of every kind in the real programs."""

from collections.abc import Mapping

import pytest
import sympy

import dulac
from tests.results.test_saved import FILES
from tests.support import CASES
from tests.writers.programs import compile_latex, maxima, singular

every_kind = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


def plain(value):
    if isinstance(value, sympy.Expr):
        return value.expand()
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    return [*map(plain, value)] if isinstance(value, list) else value


@every_kind
def test_latex_compiles(path, tmp_path):
    compile_latex(dulac.load(path), tmp_path)


@every_kind
def test_maxima_loads_the_whole_file(path, tmp_path):
    result = dulac.load(path)
    answers = maxima(result, tmp_path, "kind", "length(equations)")
    assert answers == [f'"{result.kind}"', str(len(result.unknowns))]


@every_kind
def test_the_sympy_script_gives_what_to_sympy_gives(path):
    result, names = dulac.load(path), {}
    exec(result.export("sympy"), names)
    view = result.to_sympy()
    for key in result.stored.keys() - {"equations", "readings", "options", "claim", "closed_form"}:
        assert plain(names[key]) == plain(getattr(view, key)), key


@pytest.mark.parametrize(
    "source",
    [
        CASES / "normal-form" / "chermnykh.ode",
        CASES / "normal-form" / "bautin.ode",
        "x' = y; y' = z; z' = -x/2 - y + x^2",
        "E' = -N + gamma*E^2; N' = 2*E + lambda*N^2 + I*E*N; I' = -I + E*N",
    ],
)
def test_maxima_confirms_a_normal_form(source, tmp_path):
    setup = """
        algebraic: true$
        old: subst(map("=", unknowns, transformation), right_sides)$
        new: diff(transformation, t)
            + lsum(diff(transformation, v[1])*v[2], v, map("[", variables, normal_form))$
        residual: subst(makelist(v = small*v, v, variables), old - new)$
        of_degree(k) := ratsimp(expand(subst(0, small, diff(residual, small, k))))$
        vanishes(k) := every(lambda([r], r = 0), of_degree(k))$
    """
    result = dulac.normal_form(source, order=2 if "z'" in str(source) else 3)
    questions = [f"vanishes({k})" for k in range(1, result.order + 2)]
    assert maxima(result, tmp_path, *questions, setup=setup) == ["true"] * result.order + ["false"]


def test_maxima_confirms_a_solution(tmp_path):
    setup = 'residual: diff(solution, t) - subst(map("=", unknowns, solution), right_sides)$'
    result = dulac.solve("x'' + 2*x' + 3*x = a*t*sin(t)")
    assert maxima(result, tmp_path, "ratsimp(residual)", setup=setup) == ["[0,0]"]


def test_singular_finds_bautins_first_condition(tmp_path):
    result = dulac.normal_form(CASES / "normal-form" / "bautin.ode", order=3)
    questions = [f"reduce({p}, std(coefficients)) == 0" for p in ("l5*(l3 - l6)", "l5")]
    assert singular(result, tmp_path, *questions) == ["1", "0"]


def test_a_result_modulo_a_prime_has_that_characteristic_and_no_values(tmp_path):
    source = CASES / "normal-form" / "bautin.ode"
    result = dulac.normal_form(source, order=3, modulus=32009)  # where x² + 1 has factors
    questions = [f"reduce({p}, std(coefficients)) == 0" for p in ("l5*(l3 - l6)", "l5")]
    assert singular(result, tmp_path, "char(basering)", *questions) == ["32009", "1", "0"]
    with pytest.raises(dulac.InputError, match="modulus below"):
        dulac.normal_form(source, order=3, modulus=2**61 - 1).export("singular")
    with pytest.raises(dulac.InputError, match="no numerical values"):
        result.lambdify("normal_form")

"""One table of laws, which every domain must pass: for its elements, and for its series."""

import pickle
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

from dulac.algorithms.local.lie import derivative_along, field_bracket, lie_grades
from dulac.algorithms.reduction.reduce import reduce
from dulac.cas_backend.domains.modular import Modular, PrimeDivides, RandomPoint
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.numbers.signs import approximate
from dulac.cas_backend.numbers.spelled import Spelled
from dulac.cas_backend.poisson.parts import PartAlgebra
from dulac.commands.shared.reducing import whole_problem
from dulac.reading import read_model

DOMAINS = {
    "exact": lambda exact: exact,
    "modulo 5, where -1 is a square": lambda exact: Modular(exact, 5),
    "modulo 32003": lambda exact: Modular(exact, 32003),
    "modulo a prime of two words": lambda exact: Modular(exact, 2**89 - 1),
    "at a random point": RandomPoint,
}
LAWS = {
    "sums commute": lambda d, a, b, c: (d(a) + d(b), d(b) + d(a)),
    "products associate": lambda d, a, b, c: (d(a) * (d(b) * d(c)), d(a) * d(b) * d(c)),
    "products distribute": lambda d, a, b, c: (d(a) * (d(b) + d(c)), d(a) * d(b) + d(a) * d(c)),
    "zero and one": lambda d, a, b, c: (d(a) * d.one + d.zero - d(b), d(a) + -d(b)),
    "dot": lambda d, a, b, c: (d.dot([(d(a), d(b)), (d(c), d(c))]), d(a) * d(b) + d(c) * d(c)),
    "conversion keeps sums": lambda d, a, b, c: (d(a - b), d(a) - d(b)),
    "conversion keeps products": lambda d, a, b, c: (d(a * b), d(a) * d(b)),
    "rational numbers": lambda d, a, b, c: (d(Fraction(2, 3)) * d(3), d.one + d.one),
    "inverses": lambda d, a, b, c: (d(a.field.i + 1).inverse() * d(a.field.i + 1), d.one),
    "i": lambda d, a, b, c: (d.i * d.i, -d.one),
}


def element(field, random):
    p, q = map(field.parameter, "pq")
    atoms = [p, q, field.i, any_square_root(p + 2), 1 / (p - 2 * q), field(Fraction(1, 3))]
    products = (random.choice(atoms) * random.choice(atoms) for _ in range(3))
    return field.sum(product * random.randint(-9, 9) for product in products)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", DOMAINS)
def test_elements(name, law):
    exact, random = Field(), Random(law)
    domain = DOMAINS[name](exact)  # before the field has grown
    for _ in range(4):
        left, right = LAWS[law](domain, *(element(exact, random) for _ in range(3)))
        assert left == right != right + domain.one


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("name", DOMAINS)
def test_series(name, flat):
    field, random = Field(), Random(1)
    exact = PartAlgebra(field, 2, flat=flat)

    def part(degree):
        keys = (exact.key([k, degree - k]) for k in range(degree + 1))
        return exact.from_blocks({key: element(field, random) for key in keys})

    fields = [[part(degree), part(degree)] for degree in (2, 2, 5)]
    algebra = exact.over(DOMAINS[name](field))
    f, g, h = map(algebra.converted, fields)

    def bracket(a, b):
        return field_bracket(algebra, a)(b)

    assert any(bracket(f, h))
    assert bracket(f, h) == algebra.converted(field_bracket(exact, fields[0])(fields[2]))
    jacobi = [bracket(a, bracket(b, c)) for a, b, c in [(f, g, h), (g, h, f), (h, f, g)]]
    assert not any(map(algebra.add, zip(*jacobi, strict=True)))
    along = derivative_along(algebra, f)
    leibniz = algebra.dot(zip(along(g), g[::-1], strict=True))
    assert along([algebra.multiply(*g)]) == [leibniz]
    back = derivative_along(algebra, [algebra.scale(part, -1) for part in f])
    there = lie_grades(algebra, {1: along}, {2: g}, range(2, 5))
    assert lie_grades(algebra, {1: back}, there, range(2, 5)) == {2: g, 3: [{}] * 2, 4: [{}] * 2}


def test_residues_lift_to_the_smallest_whole_numbers():
    exact = Field()
    residues, a = Modular(exact, 7), exact.parameter("a")
    assert residues.lift(a / 2 + 13 + 7 * exact.i) == -3 * a - 1
    with pytest.raises(PrimeDivides) as refusal:
        residues(a / 14)
    assert "prime 7 divides" in str(pickle.loads(pickle.dumps(refusal.value)))


@pytest.mark.parametrize("modulus", [2, 3, 101, 2**89 - 1])
def test_a_long_residue_prints_alike_before_and_after_it_is_read(modulus):
    exact = Field(["a", "b", "c"])
    a, b, c = map(exact.parameter, "abc")
    value = (-1 - a + 2 * b - c * exact.i) ** 15 * (a - b + 1) ** 7 / (a + c)
    lifted = Modular(exact, modulus).lift(value)
    unread = str(lifted)
    assert isinstance(lifted, Spelled)
    assert str(lifted + 0) == unread
    assert not Modular(exact, modulus)(lifted - value)


class Floats(Domain):
    """All that the recursions need of a new domain."""

    class Number(complex):
        def __add__(self, other):
            return type(self)(complex(self) + other)

        def __mul__(self, other):
            return type(self)(complex(self) * other)

        def cancelled(self):
            return self

    def __init__(self, field):
        self.field, self.zero, self.one = field, self.Number(0), self.Number(1)

    def __call__(self, value):
        return self.Number(approximate(value) if isinstance(value, Scalar) else value)


@pytest.mark.parametrize("method", ["carleman", "lie"])
@pytest.mark.parametrize("linear", ["-pi*x", "-3*x", "-2*x - y", "0"])
def test_the_recursions_run_in_a_domain_that_they_have_never_met(method, linear):
    model = read_model(f"x' = y + x^2*cos(t)/3; y' = {linear} + sin(x*y) + x^3")
    exact = replace(whole_problem(model, 5), method=method)
    floats = replace(whole_problem(model, 5), method=method, domain_over=Floats)
    pairs = zip(*(reduce(problem).transformation() for problem in (exact, floats)), strict=True)
    for wanted, found in pairs:
        terms = {(m, k): c for m, k, c in found.terms() if abs(c) > 1e-12}
        assert len(terms) > 50
        assert terms == pytest.approx({(m, k): approximate(c) for m, k, c in wanted.terms()})

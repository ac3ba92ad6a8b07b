import pytest
import symengine as se
from hypothesis import given, settings
from hypothesis import strategies as st

from dulac.cas_backend.fractional.laurent import PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.fractional.puiseux_expansion import (
    NoPuiseuxSeries,
    PuiseuxExpander,
    RootNeeded,
)
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.derivation import Derivation
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.transfer import are_equal, transfer

t, eps, a = se.symbols("t eps a")
RING = PuiseuxRing(Field(), terms=3, orders=3, root=2)
quick = settings(max_examples=40, deadline=None, derandomize=True)


def series(logs=0):
    monomials = st.builds(
        RING.monomial, st.integers(-3, 3), st.integers(-3, 5), st.integers(0, logs)
    )
    return st.lists(monomials, max_size=5).map(RING.sum)


def expand(expression):
    ring = PuiseuxRing(Field(), terms=5, orders=3)
    bindings = {"t": Puiseux.of(ring.monomial(1, 1)), "eps": Puiseux.of(ring.one, 1)}
    return PuiseuxExpander(ring, bindings)(expression)


@quick
@given(f=series(2), g=series(2), cuts=st.tuples(st.integers(-2, 6), st.integers(-2, 6)))
def test_a_product_claims_only_what_its_factors_determine(f, g, cuts):
    assert not f.truncated(cuts[0]) * g.truncated(cuts[1]) - f * g


@quick
@given(f=series(2), g=series(2))
def test_theta_is_a_derivation_that_the_antiderivative_undoes(f, g):
    assert ((f * g).theta() - f.theta() * g - f * g.theta()).is_zero
    assert (f.antiderivative().theta() - f).is_zero


@quick
@given(f=series().filter(bool), g=series())
def test_inverse(f, g):
    value = Puiseux(RING, {0: f, 1: g})
    product = value * value.inverse()
    assert list(product.terms()) == [(0, 0, 0, 1)]
    assert product.level(0).order >= RING.width


def test_an_empty_series_is_not_zero():
    empty = expand(se.sin(t) ** 2 + se.cos(t) ** 2 - 1)
    assert not empty
    assert not empty.is_zero
    with pytest.raises(PrecisionLost):
        empty.inverse()


def test_expansion_in_both_variables():
    level = expand(se.exp(t + eps / t)).level(2)
    assert [(p, c * 12) for p, _, c in level.terms()][:4] == [(-2, 6), (-1, 6), (0, 3), (1, 1)]
    with pytest.raises(RootNeeded):
        expand(se.sqrt(t + eps))
    with pytest.raises(NoPuiseuxSeries):
        expand(se.exp(1 / t))


def test_transfer_keeps_values():
    value = se.sqrt(1 + 1 / a) * se.sqrt(6) / (a + se.I)
    source, target = Field(), Field()
    to_scalar(target, se.sqrt(2))
    assert transfer(to_scalar(source, value), target) == to_scalar(target, value)
    assert are_equal(to_scalar(source, se.sqrt(6)), to_scalar(target, se.sqrt(6)), Field)
    assert not are_equal(source.i, -target.i, Field)


def test_derivation_of_a_function_field():
    field, value = Field(["t"]), se.sin(t) * se.sqrt(1 + t) / (t + se.exp(t))
    assert Derivation(field, "t")(to_scalar(field, value)) == to_scalar(field, t * value.diff(t))

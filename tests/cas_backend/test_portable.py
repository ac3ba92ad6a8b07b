"""Parts pass between fields that were built in different orders."""

import json

import pytest

from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.poisson.parts import PartAlgebra
from dulac.cas_backend.poisson.portable import (
    UnknownGenerator,
    pack,
    pack_field,
    record_divisors,
    unpack,
    unpack_field,
    watching_divisors,
)
from dulac.cas_backend.symbolic import se

a, b = se.symbols("a lambda")
VALUES = [se.sqrt(2) / (a - b) ** 3, se.I * se.pi / (b + 1), se.sqrt(a) + se.Integer(7) ** 6000]


def algebra_with(expressions):
    field = Field()
    for expression in expressions:
        to_scalar(field, expression)
    return PartAlgebra(field, 1, [field.one], flat=False)


def row_of(algebra):
    keys = [algebra.key(exponents) for exponents in ((0, 0), (2, -3), (1, 1))]
    return [{key: to_scalar(algebra.field, v) for key, v in zip(keys, VALUES, strict=True)}, {}]


def test_generators_and_divisors_may_come_in_another_order():
    here, there = algebra_with([a, *VALUES]), algebra_with([b, *VALUES[::-1]])
    packed = json.loads(json.dumps(pack(here, [row_of(here)])))
    assert unpack(there, packed) == [row_of(there)]


def test_a_missing_generator_is_noticed():
    here = algebra_with(VALUES)
    with pytest.raises(UnknownGenerator):
        unpack(algebra_with([a, b, se.sqrt(3)]), pack(here, [row_of(here)]))


def test_a_field_travels_with_its_relations():
    here = algebra_with(VALUES)
    there = PartAlgebra(unpack_field(pack_field(here.field)), 1, [here.field.one], flat=False)
    ((sent, _),), (own, _) = unpack(there, pack(here, [row_of(here)])), row_of(here)
    assert unpack(here, pack(there, [[there.multiply(sent, sent)]])) == [[here.multiply(own, own)]]


def test_divisors_are_recorded_again():
    here, there = algebra_with([1 / a, 1 / b]), algebra_with([b, a])
    with watching_divisors(here.field) as witness:
        to_scalar(here.field, a * a + a).inverse()
    record_divisors(unpack(there, pack(here, [[witness]]))[0])
    assert nonzero_texts(there.field) == ["a", "a + 1"]
    assert len(nonzero_texts(here.field)) == 3

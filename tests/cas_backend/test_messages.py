import pytest
from hypothesis import given
from hypothesis import strategies as st

from dulac import InputError, normal_form
from dulac.cas_backend.spelling import abridged

ATOMS = ["alpha", "x12", "31415", "b**2"]
formulas = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds(str.join, st.sampled_from([" + ", " - ", "*", "/"]), st.lists(inner, min_size=2))
        | inner.map("sin({})".format)
    ),
)


@given(formulas, st.integers(20, 80))
def test_an_abridged_formula_is_short_and_whole(text, width):
    short = abridged(text, width)
    assert len(short) <= 2 * width + 20
    assert short == text or "…" in short
    code = compile(short.replace("…", "x12"), "", "eval")
    assert {*code.co_names} <= {"alpha", "x12", "b", "sin"}


def test_a_long_number_is_given_in_decimals():
    with pytest.raises(InputError, match=r"they are .*about -0\.318311"):
        normal_form("x' = -(10^6 + 1 + pi)/(10^6*pi + 1/7)*x; y' = -y", 2, polar=True)

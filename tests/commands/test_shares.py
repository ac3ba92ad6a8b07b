"""The default method of normal-form in shares, against one process."""

import logging
from concurrent.futures import Executor, Future
from itertools import combinations_with_replacement
from pathlib import Path
from random import Random

import pytest

from dulac import normal_form

CUBIC = Path(__file__).parents[1] / "cases" / "speed" / "cubic.ode"


class AtOnce(Executor):
    tasks = 0

    def submit(self, function, /, *arguments):
        self.tasks += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


def with_terms(linear, seed, left="{}' = "):
    random, names = Random(seed), "xyzw"[: len(linear)]
    monomials = ["*".join(m) for d in (2, 3) for m in combinations_with_replacement(names, d)]
    return "\n".join(
        f"{left.format(name)}{start}"
        + "".join(f" + {random.choice('ab23')}*{m}" for m in random.sample(monomials, 4))
        for name, start in zip(names, linear, strict=True)
    )


PROBLEMS = {
    "saddle": (["x", "-y"], 7, {"inverse": True}),
    "node, whose R lowers the rank at once": (["2*x + y^2", "y"], 7, {}),
    "the same, the other way": (["x", "3*y + x^3"], 8, {}),
    "node, whose R lowers the rank late": (["5*x + y^5", "y"], 8, {}),
    "zero eigenvalues": (["0", "0"], 6, {}),
    "centre": (["-y", "x"], 7, {"polar": True, "inverse": True}),
    "focus, kept": (["-x/9 - y", "x - y/9"], 6, {"polar": True}),
    "fold and Hopf": (["-y", "x", "0"], 5, {}),
    "two oscillators at 1:2": (["-y", "x", "-2*w", "2*z"], 4, {}),
    "unfolded": (["mu*x - y", "x + mu*y"], 5, {"unfold": "mu"}),
    "triangular, with a letter": (["x + y", "c*y"], 5, {}),
    "forced": (["x + cos(t)*y^2", "-y + sin(t)*x*y"], 5, {}),
    "functions": (["sin(x) + x*exp(y) - x", "-y/(1 + x)"], 6, {}),
    "near-resonance": (["21/10*x + y^2", "y"], 6, {"keep": "1,-2"}),
    "modulo a prime": (["-y", "x"], 6, {"modulus": 32003}),
}


@pytest.mark.parametrize("jobs", [2, 3, 5])
@pytest.mark.parametrize("name", PROBLEMS)
def test_shares_change_no_byte(name, jobs):
    linear, order, options = PROBLEMS[name]
    text, executor = with_terms(linear, f"{name} {jobs}"), AtOnce()
    shared = normal_form(text, order, executor=executor, jobs=jobs, **options)
    assert 1 < executor.tasks <= jobs
    assert shared.to_json() == normal_form(text, order, **options).to_json()


@pytest.mark.parametrize("linear", [["4*x + y^2", "2*y"], ["-y", "x"], ["2*x", "y/2"]])
def test_maps_and_moved_points(linear):
    first, second = (
        with_terms(linear, 1, "").replace("x", "(x[n] - 1)").replace("y", "y[n]").splitlines()
    )
    text = f"x[n+1] = 1 + {first}; y[n+1] = {second}"
    executor = AtOnce()
    shared = normal_form(text, 6, at="x=1,y=0", executor=executor, jobs=2)
    assert executor.tasks == 2
    assert shared.to_json() == normal_form(text, 6, at="x=1,y=0").to_json()


def test_long_coefficients_stay_text_until_they_are_used(tmp_path):
    alone = normal_form(CUBIC, 8)
    normal_form(CUBIC, 6, checkpoint=tmp_path)
    shared = normal_form(CUBIC, 8, jobs=2, checkpoint=tmp_path)
    assert shared.export("latex") == alone.export("latex")
    assert shared.series("transformation") == alone.series("transformation")
    assert normal_form(CUBIC, 8, jobs=2).verify()
    assert normal_form(CUBIC, 8, checkpoint=tmp_path).to_json() == alone.to_json()


@pytest.mark.parametrize(
    "text", ["x' = x + a*x^2", "x' = x + y^2; y' = -y + x*y", "x' = y; y' = a*x^2 + x*y"]
)
def test_what_cannot_be_shared_says_so(text, caplog):
    executor = AtOnce()
    with caplog.at_level(logging.WARNING, "dulac"):
        shared = normal_form(text, 5, executor=executor, jobs=2)
    assert "runs in one process" in caplog.text
    assert not executor.tasks
    assert shared.to_json() == normal_form(text, 5).to_json()


def test_divisors_with_proportional_images_change_no_byte():
    text, options = "x' = l*x - y + x*y^2; y' = x + l*y", {"order": 7, "modulus": 11}
    shared = normal_form(text, **options, executor=AtOnce(), jobs=2)
    assert shared.to_json() == normal_form(text, **options).to_json()

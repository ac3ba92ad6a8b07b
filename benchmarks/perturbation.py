"""Time of ``perturb`` and ``floquet``, and a race for van der Pol's frequency.

    python benchmarks/perturbation.py [ORDER]

Times are CPU seconds, without start-up. The cases include their JSON. The race is through
eps^ORDER, 80 by default, against a recursion in bare FLINT that knows only that one equation.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from flint import fmpq, fmpq_poly

import dulac

CASES = Path(__file__).parent.parent / "tests" / "cases" / "perturbation"
ROWS: list[tuple[str, str, str, int, dict[str, str]]] = [
    ("perturb", "duffing", "eps", 5, {"init": "x=A"}),
    ("perturb", "van-der-pol", "eps", 8, {}),
    ("perturb", "quadratic", "eps", 4, {"init": "x=1"}),
    ("perturb", "projectile", "eps", 2, {"init": "x=0,x_t=1"}),
    ("perturb", "logistic-decay", "eps", 1, {}),
    *(("floquet", "mathieu", "q", 8, {"boundary": f"a={a}"}) for a in (0, 1, 4)),
    ("floquet", "mathieu", "q", 6, {"values": "a=2"}),
    ("floquet", "hill", "m", 6, {}),
]


def by_hand(order: int) -> list[fmpq]:
    """Return the even coefficients of the frequency w.

    In z = exp(i·tau), D = z·d/dz and powers of i·eps, the equation x − w²·D²x = i·eps·w·D(x − x³/3)
    is real. Degree n of x is kept times z^(2n + 1), as a polynomial in z².
    """
    zero, wave = fmpq_poly(), fmpq_poly([1, 1])
    x, w, w2 = {0: wave}, {0: fmpq(1)}, {0: fmpq(1)}
    square: dict[int, fmpq_poly] = {}
    force: dict[int, fmpq_poly] = {}
    inertia: dict[int, fmpq_poly] = {}

    def slope(p: fmpq_poly, degree: int) -> fmpq_poly:
        return 2 * p.derivative().left_shift(1) - (2 * degree + 1) * p

    def known(n: int, cube: fmpq_poly) -> fmpq_poly:
        force[n - 1] = slope(x[n - 1].left_shift(1) - cube / 3, n)
        inertia[n - 1] = slope(slope(x[n - 1], n - 1), n - 1)
        terms = [c * force[n - 1 - k].left_shift(k) for k, c in w.items()]
        return sum([*terms, *(c * inertia[n - k].left_shift(k) for k, c in w2.items() if k)], zero)

    for n in range(1, order + 1):
        last = n - 1
        square[last] = 2 * sum((x[k] * x[last - k] for k in range(n // 2)), zero)
        square[last] += x[last // 2] ** 2 if n % 2 else zero
        cube = sum((square[k] * x[last - k] for k in range(n)), zero)
        right = known(n, cube)
        if n % 2 == 0:
            w2[n] = -right[n]
            w[n] = (w2[n] - sum(w[k] * w[n - k] for k in range(2, n, 2))) / 2
        elif last:
            change = wave.left_shift(last) * (right[n + 1] / 2)
            x[last], square[last] = x[last] + change, square[last] + 2 * change * wave
            right = known(n, cube + 3 * change * square[0])
        divisors = (1 - (2 * (k - n) - 1) ** 2 for k in range(right.length()))
        x[n] = fmpq_poly([c / d if d else 0 for c, d in zip(right.coeffs(), divisors, strict=True)])
    return [c * (-1) ** (k // 2) for k, c in w.items()]


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def race(order: int) -> None:
    expected, theirs = timed(partial(by_hand, order))
    result, ours = timed(partial(dulac.perturb, CASES / "van-der-pol.ode", order, small="eps"))
    frequency, reading = timed(lambda: result.frequency)
    (eps,) = frequency.free_symbols
    if [str(frequency.coeff(eps, k)) for k in range(0, order + 1, 2)] != [*map(str, expected)]:
        sys.exit("the two frequencies differ")
    _, writing = timed(result.to_json)
    print(
        f"van der Pol through eps^{order}: by hand {theirs:.2f} s, perturb {ours + reading:.2f} s"
    )
    print(f"the JSON, with the whole solution, takes {writing:.2f} s more")


if __name__ == "__main__":
    dulac.floquet("x' = q*x", 1, small="q").to_json()
    for command, case, small, order, options in ROWS:
        work = partial(
            getattr(dulac, command), CASES / f"{case}.ode", order, small=small, **options
        )
        _, seconds = timed(lambda: work().to_json())  # noqa: B023
        print(f"{command} {case:<16}order {order:<3}{seconds:6.2f} s  {options or ''}", flush=True)
    race(int(sys.argv[1]) if sys.argv[1:] else 80)

"""Time of `dulac formal`: the test cases, long series, and SymPy's `dsolve` where it has an answer.

    python benchmarks/formal.py [cases] [long] [sympy]

Times are CPU seconds from the equations to the JSON text, without the start of Python.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dulac import formal

CASES = Path(__file__).parent.parent / "tests" / "cases" / "formal"
UNPERTURBED: list[tuple[str, dict[str, Any]]] = [
    ("airy", {}),
    ("airy", {"at": "inf"}),
    ("bessel", {}),
    ("bessel", {"values": "nu=2"}),
    ("bessel", {"values": "nu=3/2"}),
    ("bessel", {"at": "inf"}),
    ("hypergeometric", {}),
    ("hypergeometric", {"at": "1"}),
    ("hypergeometric", {"at": "inf"}),
    ("weber", {"at": "inf"}),
]


def report(name: str, options: dict[str, Any]) -> None:
    start = time.process_time()
    result = formal(CASES / f"{name}.ode", **options)
    computed = time.process_time()
    size = len(result.to_json())
    end = time.process_time()
    flags = " ".join(f"{key}={value}" for key, value in options.items())
    print(
        f"{name:19} {flags:32} {end - start:6.2f} s "
        f"({end - computed:.2f} s to print {size / 1e6:.2f} MB)"
    )


def cases() -> None:
    for path in sorted(CASES.glob("*.ode")):
        if "eps" in path.read_text():
            report(path.stem, {"small": "eps", "order": 3, "terms": 6})
    for name, options in UNPERTURBED:
        report(name, options | {"terms": 6})


def long() -> None:
    report("airy", {"at": "inf", "terms": 200})
    report("bessel", {"at": "inf", "values": "nu=0", "terms": 200})
    report("bessel", {"at": "inf", "terms": 200})


def sympy() -> None:
    """`dsolve` has series at ordinary and regular singular points of second-order equations."""
    import sympy as sp

    x = sp.Symbol("x")
    f = sp.Function("f")(x)
    bessel = x**2 * f.diff(x, 2) + x * f.diff(x) + (x**2 - sp.Rational(1, 9)) * f
    rows = [
        ("airy", {}, f.diff(x, 2) - x * f, "ordinary"),
        ("bessel", {"values": "nu=1/3"}, bessel, "regular"),
    ]
    for name, options, equation, kind in rows:
        for terms in (6, 50):
            report(name, options | {"terms": terms})
            start = time.process_time()
            sp.dsolve(equation, hint=f"2nd_power_series_{kind}", n=terms)
            print(f"{'':19} {'dsolve':32} {time.process_time() - start:6.2f} s")


PARTS: dict[str, Callable[[], None]] = {"cases": cases, "long": long, "sympy": sympy}

if __name__ == "__main__":
    formal("f'' = f").to_json()  # loads the modules
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

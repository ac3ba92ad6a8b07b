"""One tool on one workload at one order. Prints the time, the memory and the answer at a point."""

import json
import resource
import sys
import time
from collections.abc import Iterable, Sequence
from math import prod
from typing import Any

import mpmath
from flint import acb, acb_poly, ctx, fmpq, fmpz

from benchmarks.peers.workloads import WORKLOADS, Workload, sample
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.results.syntax import Parser

DIGITS = 200
TIME, PI = "3/7", "355/113"
"""π is an indeterminate to every tool, so any value will do."""


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


class AtPoint:
    """Reads a result's formulas as numbers."""

    def __init__(self, point: dict[str, str]) -> None:
        self.point = {name: acb(fmpq(value)) for name, value in point.items()}

    def number(self, digits: str) -> acb:
        return acb(fmpz(digits))

    def name(self, name: str) -> acb:
        return self.point[name]

    def constant(self, name: str) -> acb:
        return acb(0, 1) if name == "I" else acb(fmpq(PI))

    def add(self, terms: Sequence[acb]) -> acb:
        return sum(terms, acb(0))

    def multiply(self, negative: bool, factors: Sequence[acb]) -> acb:
        return prod(factors, start=acb(-1 if negative else 1))

    def invert(self, divisor: acb) -> acb:
        return 1 / divisor

    def power(self, base: acb, exponent: acb) -> acb:
        return base**exponent

    def call(self, function: str, argument: acb) -> acb:
        return getattr(argument, function)()

    def root(self, polynomial: str, index: int) -> acb:
        samples = [Parser(AtPoint({"_z": str(k)})).parse(polynomial) for k in range(4)]
        roots = acb_poly.interpolate([*map(acb, range(4))], samples).roots(tol=10.0**-150)
        return sorted(roots, key=lambda root: root.real.mid())[index]


def product_seconds(workload: Workload, order: int) -> float:
    """Run again, and time the bare products of each sum on the side."""
    original, spent = Field.sum_of_products, 0.0

    def timed(field: Field, pairs: Iterable[tuple[Scalar, Scalar]]) -> Scalar:
        nonlocal spent
        pairs = list(pairs)
        numerators = [(a.numerator, b.numerator) for a, b in pairs]
        start = time.thread_time()
        for a, b in numerators:
            _ = a * b
        spent += time.thread_time() - start
        return original(field, pairs)

    Field.sum_of_products = timed
    workload.run(workload.source, order)
    return spent


def run_dulac(workload: Workload, order: int, with_json: bool) -> dict[str, Any]:
    workload.run(workload.source, 3).to_json()  # imports are start-up
    start = time.process_time()
    result = workload.run(workload.source, order)
    for _ in result.chunks("json") if with_json else ():
        pass
    found = {"seconds": time.process_time() - start, "megabytes": peak_megabytes()}
    formulas, values = result.stored[workload.compared], map(sample, range(100))
    if workload.compared == "in_actions":  # J = 2·z·w
        point = {j: str(2 * fmpq(next(values)) * fmpq(next(values))) for j in result.actions}
        formulas = [formulas]
    else:
        point = dict(zip([*result.variables, *result.parameters], values, strict=False))
    parser = Parser(AtPoint(point | {result.time: TIME}))
    answer = sum(parser.parse(formula.text) for formula in formulas)
    found["answer"] = [part.mid().str(100, radius=False) for part in (answer.real, answer.imag)]
    return found | {"products": product_seconds(workload, order)}


def run_peer(tool: str, workload: Workload, order: int) -> dict[str, Any]:
    import sympy as sp

    from benchmarks.peers import libraries, programs, recursions

    kind = recursions.Birkhoff if workload.compared == "in_actions" else recursions.Invariance
    problem = kind(workload)
    peer = {
        "symengine": libraries.SymEngine,
        "sympy": libraries.SymPyRing,
        "singular": programs.Singular,
        "gp": programs.PariGP,
    }[tool](problem)
    names = [*problem.masters, *problem.parameters]
    point = {name: sp.Rational(sample(k)) for k, name in enumerate(names)}
    if workload.waves:
        point[sp.Symbol("P")] = sp.Rational(PI)
    start = time.process_time()
    parts, factors = zip(*problem.run(peer, order), strict=True)
    seconds, megabytes = time.process_time() - start, peak_megabytes()
    if isinstance(peer, programs.Script):
        seconds, megabytes, values = peer.finish(parts, point)
    else:
        programs.stop_the_clock()
        values = [peer.at(part, point) for part in parts]
    constants = dict(point)
    if problem.minimal is not None:
        root = sp.CRootOf(problem.minimal, -1)
        constants |= dict.fromkeys([libraries.G, root], root.evalf(DIGITS))
    for name, rate in workload.waves.items():
        exponent = sp.sympify(rate).xreplace(constants) * sp.Rational(TIME)
        constants[sp.Symbol(name)] = sp.exp(exponent).evalf(DIGITS)
    evaluate = (libraries.evaluate(v * f, constants) for v, f in zip(values, factors, strict=True))
    answer = mpmath.fsum(evaluate)
    return {
        "seconds": seconds,
        "megabytes": megabytes,
        "answer": [*map(str, (answer.real, answer.imag))],
    }


if __name__ == "__main__":
    tool, name, order, *flags = sys.argv[1:]
    sys.set_int_max_str_digits(0)
    mpmath.mp.dps = ctx.dps = DIGITS
    chosen = WORKLOADS[name]
    if tool == "dulac":
        print(json.dumps(run_dulac(chosen, int(order), "--json" in flags)))
    else:
        print(json.dumps(run_peer(tool, chosen, int(order))))

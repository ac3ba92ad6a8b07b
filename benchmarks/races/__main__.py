"""dulac against a specialist's script for the same job, with the answers compared.

    python -m benchmarks.races [focus] [product] [hansen] [formal]

Times are CPU seconds without start-up. Those under a tenth of a second are the best of several.
"""

import subprocess
import sys
import time
from math import comb, factorial
from pathlib import Path
from random import Random

import symengine as se
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz

import dulac
from benchmarks.races.frobenius import basis

HERE = Path(__file__).parent
CASES = HERE.parent.parent / "tests" / "cases"


def timed(work, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        outcome = work()
        times.append(time.process_time() - start)
    return min(times), outcome


def report(job, ours, theirs, agree, more=""):
    if not agree:
        sys.exit(f"{job}: the answers differ")
    print(f"{job:40} dulac {ours:7.4f}  peer {theirs:7.4f}  ratio {theirs / ours:6.3g}  {more}")


def gp(script, call, shown, repeats=1):
    """Return the time of a call, and the lines that `shown` prints of its value V."""
    lines = f'read("{HERE / script}");\ngettime();for(k=1,{repeats},V={call});print(gettime())\n'
    command = ["gp", "-q", "-f", "-D", "parisizemax=3G", "-D", "debugmem=0"]
    done = subprocess.run(command, input=f"{lines}{shown}\n", text=True, capture_output=True)
    milliseconds, *rest = done.stdout.splitlines()
    return int(milliseconds) / 1000 / repeats, rest


def focus():
    """Literal quantities are compared at one point, exactly."""
    for name, count in [("bautin", 12), ("kukles", 11), ("cubic", 6), ("numbers", 70)]:
        file = CASES / "focus" / f"{name}.ode"
        ours, result = timed(lambda: dulac.lyapunov(file, count, method="integral"))  # noqa: B023
        p, q = (line.split("=")[1] for line in file.read_text().splitlines() if "=" in line)
        names, random = result.parameters, Random(0)
        point = [random.randint(-(10**6), 10**6) for _ in names]
        shown = f"foreach(V,v,print(substvec(v,[{','.join(names)}],{point})))"
        theirs, values = gp("focus.gp", f"focus({p}+y,{q}-x,{count})", shown)
        context = fmpq_mpoly_ctx.get(names or ["unused"], "lex")
        texts = (formula.text.replace("**", "^") for formula in result.stored["coefficients"])
        own = [fmpq_mpoly(text, context)(*point or [0]) for text in texts]
        scaled = [fmpq(v) * comb(2 * k, k) / 4**k for k, v in enumerate(values, 2)]
        report(f"{count} focus quantities, {name}", ours, theirs, own == scaled)


def product():
    def kepler():
        orbit = dulac.EllipticMotion(dulac.PoissonRing("e", angles="M", order=26))
        return orbit.cos_f, orbit.a_over_r

    def four_angles():
        ring = dulac.PoissonRing("x y z", angles="A B C D", order=10)
        first = ring("1/(1 - x*cos(A) - y*cos(B - C)/3 - z*cos(A + D) - x*cos(B))")
        return first, ring("exp(x*cos(A - B) + y*cos(C)/2 + z*cos(D))")

    _race_product("cos f * a/r through e^26", *kepler())
    _race_product("3 variables, 4 angles, order 10", *four_angles())


def _race_product(job, a, b):
    ring = a.ring
    context = fmpq_mpoly_ctx.get([*ring.variables, *ring.angles], "lex")

    def by_degree(series):
        """A multiple of an angle is at most the degree plus 1, and so is kept positive."""
        found = {}
        for powers, harmonic, value in series.terms():
            offset = sum(powers) + (1 if series is a or series is b else 2)
            exponents = (*powers, *(k + offset for k in harmonic))
            found.setdefault(sum(powers), {})[exponents] = fmpq(str(value))
        return {degree: context.from_dict(terms) for degree, terms in found.items()}

    def peer():
        degrees = range(ring.order + 1)
        return {d: sum(left[k] * right[d - k] for k in range(d + 1)) for d in degrees}

    def cold():
        first, second = (s.conjugate() for s in (a, b))  # equal to them, and not packed
        return timed(lambda: [*map(len, (first * second).parts.values())])[0]

    def peer_chain():
        whole, place = peer(), len(ring.variables)
        rates = (p.derivative(place) * context.gen(place) - (d + 2) * p for d, p in whole.items())
        return [2 * p + rate for p, rate in zip(whole.values(), rates, strict=True)]

    def chain():
        whole = a * b
        return 2 * whole + whole.derivative(next(iter(ring.angles))) * -ring.field.i

    left, right = by_degree(a), by_degree(b)
    (theirs, expected), (ours, found) = timed(peer, 7), timed(lambda: a * b, 7)
    whole = min(cold() for _ in range(2))
    report(job, ours, theirs, by_degree(found) == expected, f"with both conversions {whole:.4f}")
    (theirs, expected), (ours, found) = timed(peer_chain, 5), timed(chain, 5)
    agree = [*by_degree(found).values()] == [p for p in expected if not p.is_zero()]
    report("  then a derivative and a sum", ours, theirs, agree)


def hansen():
    for order in (40, 100):

        def work(order=order):
            ring = dulac.PoissonRing("e", angles="M", order=order)
            return dulac.EllipticMotion(ring).hansen(-3, 2, 2)

        ours, series = timed(work, 5)
        theirs, (text,) = gp("hansen.gp", f"X(-3,2,2,{order})", f"print(V+O(x^{order + 1}))", 5)
        report(f"Hansen's X through e^{order}", ours, theirs, series == _in_e(text))


def _in_e(text):
    return text.partition("+ O(")[0].replace("x", "e")


def _operator(in_theta):
    """Turn Σ xᵏ·pₖ(θ) into the coefficients of the derivatives."""
    order = in_theta[0].degree()

    def coefficient(p, k):
        return sum(p[j] * fmpz.stirling_s2(j, k) for j in range(order + 1))

    return [fmpq_poly([0] * k + [coefficient(p, k) for p in in_theta]) for k in range(order + 1)]


def _equation(operator):
    return " + ".join(f"({p})*f" + "'" * k for k, p in enumerate(operator) if p) + " = 0"


def formal():
    theta, random, x = fmpq_poly([0, 1]), Random(1), se.Symbol("x")

    def dense(degree):
        return fmpq_poly([random.randint(1, 9) for _ in range(degree + 1)])

    operator = _operator([theta**13, -((theta + fmpq(1, 2)) ** 13)])
    ours, result = timed(lambda: dulac.formal(_equation(operator), terms=5), 3)
    printing, _ = timed(result.to_json)
    theirs, solutions = timed(lambda: basis(operator, 5), 20)
    expected = [
        sum(
            se.sympify(str(c * factorial(len(row) - 1) / factorial(k))) * x**n * se.log(x) ** k
            for n, row in enumerate(rows)
            for k, c in enumerate(row)
        )
        for _, rows in solutions
    ]
    pairs = zip(result.regions[0].solutions, expected, strict=True)
    agree = all(se.expand(entries[0] - value) == 0 for entries, value in pairs)
    report("five terms at order 13", ours, theirs, agree, f"and {printing:.2f} for the JSON")
    lower = [dense(50) for _ in range(15)]
    for kind, operator in {
        "ordinary point": [*lower, dense(50)],
        "one exponent 15 times": _operator([theta**15, *(dense(15) for _ in range(35))]),
        "irregular point": [*lower, dense(48) * theta**2],
        "pole of order 20": [*lower, dense(30) * theta**20],
        "exponents of degree 15": _operator([dense(15) for _ in range(36)]),
    }.items():
        seconds, _ = timed(lambda: dulac.formal(_equation(operator), terms=5).to_json())  # noqa: B023
        print(f"order 15 and degree 50, {kind:24} {seconds:.2f}")


RACES = {race.__name__: race for race in (focus, product, hansen, formal)}

if __name__ == "__main__":
    dulac.lyapunov("x'' + x^2*x' + x = 0", 1, method="integral")  # loads the modules
    dulac.formal("f'' = x*f").to_json()
    for name in sys.argv[1:] or RACES:
        RACES[name]()

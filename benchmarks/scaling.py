"""How the time changes with more unknowns, with a checkpoint, and with a second core.

    python benchmarks/scaling.py [unknowns] [resume] [jobs]

Times are CPU seconds without start-up, but those of `jobs` are the wall time of a whole run.
"""

import logging
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import dulac

CASES = Path(__file__).parent.parent / "tests" / "cases" / "speed"


def timed(work):
    start = time.process_time()
    outcome = work()
    return time.process_time() - start, outcome


def decays(n, more=""):
    return "\n".join(f"x{k}' = -{k + 1}*x{k}" + more.format(max(k - 1, 0)) for k in range(n))


def slaves(n, growth="0"):
    lines = (f"z{k}' = -{k + 1}*z{k} + x^2 + x*z{(k + 1) % (n - 2)}" for k in range(n - 2))
    return "\n".join([f"x' = {growth}*x - y + x*z0", "y' = x + y*z0", *lines])


def hamiltonian(n):
    ks, energy = range(n // 2), "{0}*(p{1}^2 + q{1}^2)/2 + q{1}^2*q{2}^2"
    terms = (energy.format(2 * k + 101, k, (k + 1) % len(ks)) for k in ks)
    return f"H = {' + '.join(terms)}\npairs " + ", ".join(f"q{k} p{k}" for k in ks)


def perturb(n):
    start = {f"x{k}": 1 for k in range(n)}
    return dulac.perturb(decays(n, " + eps*x{}^2"), small="eps", order=1, init=start)


def average(n):
    line = "x{0}'' + {1}^2*x{0} = eps*(x{0}^3 + x{2}^2*x{0}')"
    lines = (line.format(k, 2 * k + 101, (k + 1) % (n // 2)) for k in range(n // 2))
    return dulac.average("\n".join(lines), small="eps", order=1)


def coefficient(n):
    lines = (f"x{k}' = {(-1) ** k * (k // 2 + 1)}*x{k} + a{k}*x{k}*x0*x1" for k in range(n))
    return dulac.coefficient("\n".join(lines), ["a0"])


def check(n):
    claim = "\n".join(f"x{k} = exp(-{k + 1}*t)" for k in range(n))
    return dulac.check(decays(n), claim, solution=True)


def galerkin(n):
    text, start = decays(n, " + x{}^2/100"), {f"x{k}": 0.5 for k in range(n)}
    return dulac.galerkin(text, 1, init=start, times="0:1:5", tolerance="inf")


def response(n):
    forces = ["cos(W*t)/100", *(f"x{k}/10" for k in range(n // 2 - 1))]
    lines = (f"x{k}'' + x{k}'/20 + {k + 1}^2*x{k} + x{k}^3 = {f}" for k, f in enumerate(forces))
    return dulac.response("\n".join(lines), sweep="W=0.9:1.1:20", order=5, tolerance="inf")


SPARSE = [
    ("solve", 100, lambda n: dulac.solve(decays(n))),
    ("normal-form", 30, lambda n: dulac.normal_form(decays(n, " + x0*x{}"), 3)),
    ("manifold", 30, lambda n: dulac.manifold(slaves(n), 5)),
    ("lyapunov", 30, lambda n: dulac.lyapunov(slaves(n), 2)),
    ("check", 30, check),
    ("coefficient", 10, coefficient),
    ("birkhoff", 10, lambda n: dulac.birkhoff(hamiltonian(n), 4)),
    ("perturb", 10, perturb),
    ("average", 6, average),
    ("galerkin", 5, galerkin),
    ("floquet", 4, lambda n: dulac.floquet(decays(n, " + eps*cos(t)*x{}"), small="eps", order=2)),
    ("formal", 2, lambda n: dulac.formal(decays(n, " + t*x{}"), time="t")),
    ("bifurcations", 10, lambda n: dulac.bifurcations(slaves(n, "mu"), vary="mu=-1:1")),
    ("response", 6, response),
]


def unknowns():
    """Each command on n and on 10·n unknowns, with its JSON."""

    def size(work, n):
        return len(work(n).to_json())

    for name, n, work in SPARSE:
        size(work, 4)  # loads the modules
        runs = [(k, *timed(partial(size, work, k))) for k in (n, 10 * n)]
        print(f"{name:12}", *("{:6} unknowns {:5.2f} s {:10,} bytes".format(*run) for run in runs))


def resume():
    for name, order in [("dense-four", 15), ("literal-eigenvalues", 16), ("cubic", 12)]:
        with tempfile.TemporaryDirectory() as folder:
            work = partial(dulac.normal_form, CASES / f"{name}.ode")
            runs = [(1, None), (1, f"{folder}/other"), (0, folder), (1, folder)]
            times = [timed(partial(work, order + k, checkpoint=path))[0] for k, path in runs]
        words = "plain {:.2f}, saving {:.2f}; one order less {:.2f}, resumed {:.2f}"
        print(f"{name} at order {order + 1}: {words.format(*times)}")


def jobs():
    """The best of three runs each, whose JSON must agree."""

    def run(name, order, count):
        command = [sys.executable, "-m", "dulac", "normal-form", CASES / f"{name}.ode"]
        with tempfile.TemporaryDirectory() as folder:
            saved, start = Path(folder, "result.json"), time.perf_counter()
            subprocess.run(
                [*command, f"--order={order}", f"--jobs={count}", "-o", saved], check=True
            )
            return time.perf_counter() - start, saved.read_bytes()

    for case in [("cubic", 13), ("bautin", 15), ("literal-eigenvalues", 17), ("chermnykh", 11)]:
        (one, expected), (two, found) = (min(run(*case, k) for _ in range(3)) for k in (1, 2))
        if found != expected:
            sys.exit(f"{case[0]}: the answers differ")
        print("{} at order {}:".format(*case), f"{one:.2f} and {two:.2f}, ratio {one / two:.2f}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (unknowns, resume, jobs)}
    for name in sys.argv[1:] or parts:
        parts[name]()

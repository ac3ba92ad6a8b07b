"""Time and memory of the equation reader: long files, a long claim, and sizes past the limits.

    python benchmarks/reading.py [NAME...]

Each workload runs in a process of its own. Times are CPU seconds of the reading alone; memory is
the peak of the whole process.
"""

import random
import resource
import subprocess
import sys
import time
from collections.abc import Callable


def series(terms: int) -> str:
    """Return a sum of distinct terms such as dulac's own results hold."""
    generator = random.Random(0)
    return " + ".join(
        f"{generator.randrange(1, 10**6)}/{generator.randrange(1, 10**4)}"
        f"*a^{k % 7 + 1}*b^{k // 7 % 11 + 1}*x^{k // 77 % 100 + 1}*y^{k // 7700 + 1}"
        for k in range(terms)
    )


def file_of(megabytes: int) -> str:
    """Return a system of about this size."""
    return f"x' = {series(megabytes * 31_000)}\ny' = x\n"


WORKLOADS: dict[str, Callable[[], str]] = {
    "1-MB": lambda: file_of(1),
    "10-MB": lambda: file_of(10),
    "claim-of-50000-terms": lambda: f"x' = {series(50_000)}\ny' = x\n",
    "a-million-terms": lambda: "x' = " + " + ".join(f"{k}*x" for k in range(10**6)),
    "10000-unknowns": lambda: "u0'=-u0\nu[1..9999]'=u[j-1]-a[j]*u[j]^2\n",
    "1000-brackets": lambda: "x' = " + "x*(1 + " * 1000 + "x" + ")" * 1000,
    "a-million-digits": lambda: f"x' = {'7' * 10**6}*x",
    "refused-brackets": lambda: "x' = " + "(" * 10**6 + "x" + ")" * 10**6,
    "refused-power": lambda: "x' = 9^9^9^9*x",
    "refused-array": lambda: "u[1..1000000000]'=-u[j]",
    "refused-unknowns": lambda: "".join(f"u{k}' = -u{k}\n" for k in range(100_000)),
    "refused-definitions": lambda: (
        "x' = a99\na0 = x\n" + "".join(f"a{k + 1} = a{k}*(1 + a{k})\n" for k in range(99))
    ),
    "refused-functions": lambda: (
        "x' = f40(1)\nf0(u) = u\n"
        + "".join(f"f{k + 1}(u) = f{k}(u) + f{k}(u + 1)\n" for k in range(40))
    ),
}


def measure(name: str) -> None:
    """Run one workload, and print its line."""
    from dulac import InputError
    from dulac.reading import read_claim, read_model

    text = WORKLOADS[name]()
    model = read_model("x' = a*y\ny' = b*x")
    start, outcome = time.process_time(), "read"
    try:
        read_claim(text, model) if name.startswith("claim") else read_model(text)
    except InputError:
        outcome = "refused"
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{name:22} {len(text) / 1e6:6.2f} MB {outcome:8} {seconds:6.2f} s {peak:5.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) == 2:
        measure(sys.argv[1])
    else:
        for workload in sys.argv[1:] or WORKLOADS:
            subprocess.run([sys.executable, __file__, workload], check=True)

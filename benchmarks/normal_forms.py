"""CPU seconds and peak memory of ``normal-form``, as whole runs of the command.

    python benchmarks/normal_forms.py [cases] [large]

The default is both. Every run starts a new interpreter and writes the JSON.
"""

import sys

from whole_runs import CASES, measure

import dulac

POINTS = {"brusselator": "--at x=a,y=b/a --unfold mu", "lotka-volterra": "--at x=c/d,y=a/b"}
FOCUS = "--set sigma=10,beta=8/3,rho=28 --at x=6*sqrt(2),y=6*sqrt(2),z=27"
LARGE = [("chermnykh", 11), ("literal-eigenvalues", 17), ("cubic", 13), ("cubic", 15)]


def cases() -> None:
    runs = [(path, POINTS.get(path.stem, "")) for path in sorted(CASES.glob("normal-form/*.ode"))]
    for path, options in [*runs, (CASES / "normal-form/lorenz.ode", FOCUS)]:
        order = 5 if len(dulac.System(path).unknowns) < 3 else 3
        for method in ("carleman", "lie"):
            flags = f"--order {order} --method {method} {options}"
            measure(f"{path.stem} {flags:.38}", "normal-form", path, flags)


def large() -> None:
    for name, order in LARGE:
        measure(f"{name} {order}", "normal-form", CASES / f"speed/{name}.ode", f"--order {order}")


if __name__ == "__main__":
    WORKLOADS = {work.__name__: work for work in (cases, large)}
    for workload in sys.argv[1:] or WORKLOADS:
        WORKLOADS[workload]()

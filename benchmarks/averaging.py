"""CPU seconds and peak memory of ``average`` and ``response``, as whole runs of the command."""

from whole_runs import CASES, measure

RUNS = [
    ("average", "forced-duffing", "--small eps --order 2"),
    ("average", "forced-duffing", "--small eps --order 8"),
    ("average", "action-angle", "--small eps --order 3"),
    ("average", "kozai", "--small eps --order 1"),
    ("average", "j2", "--small J2 --order 2"),
    ("response", "duffing-response", "--sweep W=1.045 --order 9"),
    ("response", "duffing-response", "--sweep W=0.95:1.1:151 --order 9"),
    ("response", "duffing-response", "--sweep W --order 9"),
]

if __name__ == "__main__":
    for command, name, flags in RUNS:
        measure(f"{name} {flags}", command, CASES / f"perturbation/{name}.ode", flags)

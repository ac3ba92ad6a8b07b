"""CPU seconds and peak memory of whole runs in decimals: Hopf points from a guess, and chains."""

import json
import tempfile
from pathlib import Path

from whole_runs import CASES, measure


def chain(masses: int, load: str = "") -> str:
    """Masses between two walls. The first has a stronger damper and a cubic spring."""
    lines = []
    for k in range(1, masses + 1):
        neighbours = "".join(f" - x{j}" for j in (k - 1, k + 1) if 1 <= j <= masses)
        own = f"0.02*x{k}'" if k > 1 else f"0.05*x1' + 0.5*x1^3{load}"
        lines.append(f"x{k}'' + 2*x{k}{neighbours} + {own} = 0\n")
    return "".join(lines)


if __name__ == "__main__":
    for point in json.loads((CASES / "models" / "points.json").read_text()):
        if point["kind"] == "hopf":
            file, options = CASES / "models" / point["file"], f"--count 1 --near {point['near']}"
            measure(f"{file.stem}, {point['near'].split(',')[-1]}", "lyapunov", file, options)
    with tempfile.TemporaryDirectory() as folder:
        file, options = Path(folder) / "chain.ode", "--frequency 0 --polar --order 7"
        file.write_text(chain(100))
        measure("lowest mode of 200 unknowns, order 7", "manifold", file, options)
        file.write_text(chain(100, " + 0.3*sin(x1) - 0.1"))
        measure("the same under a load, from a guess", "manifold", file, f"{options} --near x1=0.1")

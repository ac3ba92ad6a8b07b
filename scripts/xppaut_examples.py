"""Read the examples of XPPAUT, and compare the right-hand sides with the program's own.

    python scripts/xppaut_examples.py [FOLDER] [--list]

Debian's package xppaut holds both the examples and the program. For the comparison, XPPAUT takes
one Euler step of length 1 from a random point, which gives its right-hand side there.
"""

import argparse
import gzip
import logging
import random
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from dulac import InputError
from dulac.cas_backend.symbolic import se
from dulac.reading import Model, read_model
from dulac.reading.characters import decode

EXAMPLES = Path("/usr/share/doc/xppaut")
ONE_STEP = "@ meth=euler,dt=1,total=1,t0=0.3,trans=0,njmp=1,nout=1,bound=1e30,poimap=off,range=0"
UNWANTED = re.compile(r"(?i)\s*(@|only\b|i(nit)?\s|set\s|\S*\(0\)\s*=)")


def right_sides_by_xppaut(text: str, point: dict[str, float]) -> list[float] | None:
    """Return the program's right-hand sides, or None if it does not run this file."""
    text = re.split(r"(?im)^\s*d(?:one)?\s*$", text.replace("\\\n", ""))[0]
    lines = [line for line in text.splitlines() if not UNWANTED.match(line)]
    lines += [*(f"init {name}={value}" for name, value in point.items()), ONE_STEP, "done\n"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text("\n".join(lines))
        command = ["xppaut", "model.ode", "-silent"]
        subprocess.run(command, cwd=folder, input=b"", capture_output=True, timeout=60, check=False)
        output = Path(folder, "output.dat")
        rows = output.read_text().splitlines() if output.exists() else []
    if len(rows) < 2:
        return None
    return [float(new) - old for new, old in zip(rows[1].split()[1:], point.values(), strict=False)]


def comparison(text: str, model: Model) -> str:
    """Say whether XPPAUT and dulac agree at a random point."""
    generator = random.Random(1)
    point = {name: generator.randrange(20, 80) / 100 for name in model.unknowns}
    theirs = right_sides_by_xppaut(text, point)
    if theirs is None or model.parameters:
        return "read; not compared, as XPPAUT does not run it or a parameter has no value"
    place = {se.Symbol(name): value for name, value in {**point, model.time: 0.3}.items()}
    ours = [complex(side.subs(place).n()) for side in model.right_sides]
    # XPPAUT writes single precision.
    same = all(abs(a - b) <= 1e-5 * (1 + abs(b)) for a, b in zip(ours, theirs, strict=True))
    return "read, and equal to XPPAUT's own" if same else "read, and DIFFERENT from XPPAUT's own"


def verdict(path: Path) -> str:
    """Read one file."""
    data = path.read_bytes()
    text = decode(gzip.decompress(data) if path.suffix == ".gz" else data)
    try:
        model = read_model(f"{text}\n")
    except InputError as error:
        kind = re.search(r"makes this ([^;]+)", str(error))
        return f"refused: {kind[1] if kind else str(error).splitlines()[0]}"
    return comparison(text, model) if shutil.which("xppaut") else "read"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=EXAMPLES)
    parser.add_argument("--list", action="store_true", help="give the verdict on each file")
    arguments = parser.parse_args()
    logging.getLogger("dulac").setLevel(logging.ERROR)
    paths = sorted([*arguments.folder.rglob("*.ode"), *arguments.folder.rglob("*.ode.gz")])
    if not paths:
        parser.error(f"no .ode file in {arguments.folder}; install xppaut, or name a folder")
    verdicts = {path: verdict(path) for path in paths}
    if arguments.list:
        print(*(f"{path.name}: {said}" for path, said in verdicts.items()), sep="\n")
    for said, count in sorted(Counter(verdicts.values()).items()):
        print(f"{count:4}  {said}")
    print(f"{sum(said.startswith('read') for said in verdicts.values())} of {len(paths)} read")
    raise SystemExit(any("DIFFERENT" in said for said in verdicts.values()))


if __name__ == "__main__":
    main()

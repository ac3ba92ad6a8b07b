"""Read XPPAUT's examples and random files, and compare each with the program's own reading.

    python -m scripts.xppaut_examples [FOLDER] [--generated COUNT] [--list]

Debian's package xppaut holds both the examples and the program.
"""

import argparse
import gzip
import logging
import shutil
from collections import Counter
from pathlib import Path

from dulac.reading.characters import decode
from tests.reading.xppaut_files import DIFFERENT, generated, verdict

EXAMPLES = Path("/usr/share/doc/xppaut")


def text_of(path: Path) -> str:
    """Read a file, which may be compressed."""
    data = path.read_bytes()
    return decode(gzip.decompress(data) if path.suffix == ".gz" else data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=EXAMPLES)
    parser.add_argument("--generated", type=int, default=1000, help="how many random files")
    parser.add_argument("--list", action="store_true", help="give the verdict on each file")
    arguments = parser.parse_args()
    logging.getLogger("dulac").setLevel(logging.ERROR)
    paths = sorted([*arguments.folder.rglob("*.ode"), *arguments.folder.rglob("*.ode.gz")])
    if not paths or not shutil.which("xppaut"):
        parser.error(f"this needs the program xppaut, and .ode files in {arguments.folder}")
    groups = {
        "examples": {path.name: verdict(text_of(path)) for path in paths},
        "generated files": {f"seed {k}": verdict(generated(k)) for k in range(arguments.generated)},
    }
    for title, verdicts in groups.items():
        for name, said in verdicts.items():
            if arguments.list or said == DIFFERENT:
                print(f"{name}: {said}")
        for said, count in sorted(Counter(said[:70] for said in verdicts.values()).items()):
            print(f"{count:4}  {said}")
        read = sum(said.startswith("read") for said in verdicts.values())
        print(f"{read} of {len(verdicts)} {title} read")
    raise SystemExit(any(DIFFERENT in verdicts.values() for verdicts in groups.values()))


if __name__ == "__main__":
    main()

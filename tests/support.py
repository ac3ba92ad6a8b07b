"""What tests of every layer share."""

import subprocess
import sysconfig
from pathlib import Path

CASES = Path(__file__).parent / "cases"
COMMAND = str(Path(sysconfig.get_path("scripts")) / "dulac")


def run(*arguments, **options):
    """Run the installed command."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )

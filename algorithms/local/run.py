"""How work is carried out. None of this changes a result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from dulac.algorithms.local.checkpoint import Checkpoint
from dulac.algorithms.parallel import Workers

Progress = Callable[[int, int], None]
"""Is told how many steps are done, and how many there are."""


@dataclass(frozen=True)
class Run:
    progress: Progress | None = None
    checkpoint: Checkpoint | None = None
    workers: Workers | None = None

    def report(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)

    def section(self, *choices: object) -> Run:
        """Return the run for work that depends on further choices, each with a stable `repr`."""
        return replace(self, checkpoint=self.checkpoint and self.checkpoint.section(repr(choices)))


PLAIN = Run()
"""In this process, silently, and without saving."""

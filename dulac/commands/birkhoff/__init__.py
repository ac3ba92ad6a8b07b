"""``dulac birkhoff``."""

from dulac.commands.birkhoff.function import birkhoff
from dulac.commands.birkhoff.result import BirkhoffForm

__all__ = ["BirkhoffForm", "birkhoff"]

"""``dulac average``."""

from dulac.commands.average.function import average
from dulac.commands.average.result import AveragedSystem

__all__ = ["AveragedSystem", "average"]

"""``dulac formal``: formal solutions of linear systems at singular and turning points."""

from dulac.commands.formal.function import formal
from dulac.commands.formal.linear_system import LinearSystem
from dulac.commands.formal.result import FormalSolutions

__all__ = ["FormalSolutions", "LinearSystem", "formal"]

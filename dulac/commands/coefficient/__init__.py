"""``dulac coefficient``."""

from dulac.commands.coefficient.function import coefficient
from dulac.commands.coefficient.result import Coefficients

__all__ = ["Coefficients", "coefficient"]

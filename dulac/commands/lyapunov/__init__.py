"""``dulac lyapunov``."""

from dulac.commands.lyapunov.function import lyapunov
from dulac.commands.lyapunov.result import Lyapunov

__all__ = ["Lyapunov", "lyapunov"]

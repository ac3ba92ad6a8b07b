"""``dulac check``: is a hand derivation right?"""

from dulac.commands.check.function import check
from dulac.commands.check.result import Verdict

__all__ = ["Verdict", "check"]

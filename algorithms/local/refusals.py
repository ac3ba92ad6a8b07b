"""Refusals whose way out is an option, which only the front knows how to spell."""

import re
from collections.abc import Callable

from dulac.cas_backend.errors import InputError


class OptionNeeded(InputError):
    """The message marks each option by its keyword, as in ``add <unfold> eps``."""

    def spelled(self, spell: Callable[[str], str]) -> str:
        return re.sub(r"<([a-z]+)>", lambda match: spell(match[1]), self.args[0])

    def __str__(self) -> str:
        return self.spelled(str)

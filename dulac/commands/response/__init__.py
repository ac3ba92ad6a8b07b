"""``dulac response``."""

from dulac.commands.response.function import response
from dulac.commands.response.result import ForcedResponse

__all__ = ["ForcedResponse", "response"]

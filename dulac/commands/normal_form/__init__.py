"""``dulac normal-form``, and Chermnykh's matrices."""

from dulac.commands.normal_form.function import normal_form
from dulac.commands.normal_form.result import NormalForm

__all__ = ["NormalForm", "normal_form"]

"""``dulac bifurcations``."""

from dulac.commands.bifurcations.function import bifurcations
from dulac.commands.bifurcations.result import Bifurcations

__all__ = ["Bifurcations", "bifurcations"]

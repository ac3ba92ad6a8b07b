"""``dulac manifold``."""

from dulac.commands.manifold.function import manifold
from dulac.commands.manifold.result import Manifold

__all__ = ["Manifold", "manifold"]

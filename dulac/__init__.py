"""Exact, literal analysis of differential equations.

Each name loads on first use, so that ``import dulac`` and ``dulac --help`` stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dulac.cas_backend.errors import InputError, VerificationError
    from dulac.reading.system import System
    from dulac.results import Result
    from dulac.results.loading import load

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Result",
    "System",
    "VerificationError",
    "load",
]

_HOMES = {
    "InputError": "cas_backend.errors",
    "System": "reading.system",
    "VerificationError": "cas_backend.errors",
    "Result": "results",
    "load": "results.loading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dulac' has no attribute {name!r}")
    return getattr(import_module(f"dulac.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

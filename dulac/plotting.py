"""What every ``--plot`` shares: an early check, and a file that is whole or absent."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from dulac.cas_backend.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure, sized in inches. It needs no display and leaves pyplot alone."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError(
            "a plot needs Matplotlib; install it with: pip install 'dulac[plot]'"
        ) from None
    return Figure(figsize=(width, height), layout="constrained")


def require_plot(path: str | os.PathLike[str]) -> None:
    """Refuse, before the work starts, a picture that could not be saved at its end."""
    target = Path(path)
    formats = new_figure(1, 1).canvas.get_supported_filetypes()
    if _format_of(target) not in formats:
        raise InputError(f"--plot {target}: the name must end in .png, .pdf or .svg")
    if target.is_dir():
        raise InputError(f"--plot {target}: this is a folder; give the name of a file")
    if not target.parent.is_dir():
        raise InputError(f"--plot {target}: the folder {target.parent} does not exist")


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save a figure in the format that the file's suffix names."""
    target = Path(path)
    picture = io.BytesIO()
    figure.savefig(picture, format=_format_of(target), dpi=150)
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        draft.write_bytes(picture.getvalue())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"--plot {target}: cannot write it: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def _format_of(path: Path) -> str:
    return path.suffix[1:].lower() or "png"

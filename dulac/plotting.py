"""What every ``--plot`` shares: an early check, and a file that is whole or absent."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dulac.arguments import values_by_name
from dulac.cas_backend.errors import InputError
from dulac.results.files import check_destination, whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEAD = {
    "arrowstyle": "-|>,head_length=0.6,head_width=0.18",
    "mutation_scale": 13,
    "facecolor": "0.2",
    "edgecolor": "white",  # parts it from the turns of a tight spiral
    "linewidth": 0.5,
    "shrinkA": 0,
    "shrinkB": 0,
}
_SHORTEST_WITH_ARROW = 0.06
"""As a share of the axes: about two arrowheads."""


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure, sized in inches. It needs no display and leaves pyplot alone."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("a plot needs Matplotlib; pip install 'dulac[plot]' brings it") from None
    return Figure(figsize=(width, height), layout="constrained")


def draw_arrows(axes: Any) -> None:
    """Put an arrowhead halfway along each line whose ``gid`` is "orbit". Set the view first."""
    import numpy as np
    from mpl_toolkits.mplot3d.proj3d import proj_transform  # type: ignore[import-untyped]

    axes.autoscale_view()
    for line in (line for line in axes.lines if line.get_gid() == "orbit"):
        if axes.name == "3d":
            points = np.transpose(proj_transform(*line.get_data_3d(), axes.get_proj())[:2])
        else:
            points = line.get_xydata()
        shares = (axes.transData - axes.transAxes).transform(points)
        shares[(np.abs(shares - 0.5) > 0.5).any(axis=1)] = np.nan
        lengths = np.nancumsum(np.linalg.norm(np.diff(shares, axis=0), axis=1))
        if lengths.size and lengths[-1] > _SHORTEST_WITH_ARROW:
            k = np.searchsorted(lengths, lengths[-1] / 2)
            axes.annotate("", points[k + 1], points[k], arrowprops=_HEAD)


def require_plot(path: str | os.PathLike[str]) -> None:
    """Refuse, before the work starts, a picture that could not be saved at its end."""
    if _format_of(path) not in new_figure(1, 1).canvas.get_supported_filetypes():
        raise InputError(f"cannot draw {os.fspath(path)}: the name must end in .png, .pdf or .svg")
    check_destination(path)


def require_picture(
    path: str | os.PathLike[str],
    parameters: Collection[str],
    values: Mapping[Any, Any] | None = None,
) -> dict[str, object]:
    """Return the values by name. Refuse a picture that lacks some, or that cannot be saved."""
    given = values_by_name(values)
    if literal := [name for name in parameters if name not in given]:
        example = ",".join(f"{name}=1" for name in literal)
        raise InputError(
            f"a plot needs a value for {', '.join(literal)}; give it as in `values='{example}'`, "
            "or as `values` in Python"
        )
    require_plot(path)
    return given


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save a figure in the format that the file's suffix names."""
    require_plot(path)
    with whole_file(path) as draft:
        figure.savefig(draft, format=_format_of(path), dpi=150)


def _format_of(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix[1:].lower() or "png"

"""The transformation graph as a picture, or as DOT or GraphML for other programs."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from dulac.cas_backend.errors import InputError
from dulac.plotting import new_figure, require_plot, save_figure
from dulac.results.files import check_destination, whole_file, write_whole

if TYPE_CHECKING:
    import networkx as nx

    from dulac.commands.formal.result import FormalSolutions

_PICTURES, _DOT, _GRAPHML = {".svg", ".png", ".pdf"}, {".dot", ".gv"}, {".graphml"}
_COLOURS = ["#dbe9f6", "#fde7cf", "#dff0d8", "#f3e0f3", "#f6f3d2"]
_COLUMN, _ROW, _MOST_INCHES = 1.7, 1.0, 200
"""In inches. Matplotlib draws no picture that is much wider."""
_LABEL_WIDTH = 24
"""The characters that fit a column."""


def require_drawable(path: str | os.PathLike[str]) -> None:
    """Refuse, before the work starts, a graph that could not be written at its end."""
    suffix = Path(path).suffix.lower()
    if suffix not in _PICTURES | _DOT | _GRAPHML:
        raise InputError(
            f"cannot draw {os.fspath(path)}: "
            "the name must end in .svg, .png, .pdf, .dot or .graphml"
        )
    (require_plot if suffix in _PICTURES else check_destination)(path)


def draw_graph(result: FormalSolutions, path: str | os.PathLike[str]) -> None:
    import networkx as nx

    require_drawable(path)
    graph, suffix = _labelled(result), Path(path).suffix.lower()
    if suffix in _PICTURES:
        _picture(graph, path)
    elif suffix in _DOT:
        write_whole(path, _dot(graph))
    else:
        with whole_file(path) as draft:
            nx.write_graphml(graph, draft)


def _labelled(result: FormalSolutions) -> nx.DiGraph[int]:
    import networkx as nx

    graph: nx.DiGraph[int] = nx.DiGraph(nx.node_link_graph(result.graph, edges="edges"))
    for number, node in enumerate(result.systems):
        stored, attributes = node.stored, graph.nodes[number]
        size = len(stored["system"])
        attributes.update(size=size, label=f"{number}: size {size}")
        if "rank" in stored:
            rank, index = stored["rank"].text, stored["restraining_index"].text
            attributes.update(rank=rank, restraining_index=index)
            attributes["label"] += f"\nh = {rank}, σ = {index}"
    for _, target, attributes in graph.edges(data=True):
        value = result.systems[target].stored.get("value")
        text = value.text.replace("**", "^") if value else ""
        brief = text if len(text) <= _LABEL_WIDTH else f"{text[: _LABEL_WIDTH - 1]}…"
        attributes["label"] = f"{attributes['step']}\n{brief}".strip()
    return graph


def _dot(graph: nx.DiGraph[int]) -> list[str]:
    def listed(attributes: dict[str, object]) -> str:
        # `size` and `rank` mean something else to Graphviz.
        kept = (item for item in attributes.items() if item[0] not in ("size", "rank"))
        return ", ".join(f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in kept)

    nodes = (f"  {node} [{listed(own)}];\n" for node, own in graph.nodes(data=True))
    edges = (f"  {a} -> {b} [{listed(own)}];\n" for a, b, own in graph.edges(data=True))
    return ["digraph reduction {\n  node [shape=box];\n", *nodes, *edges, "}\n"]


def _layout(graph: nx.DiGraph[int]) -> dict[int, tuple[float, int]]:
    """Give each leaf a column, and put each other node over the middle of its children."""
    import networkx as nx

    depths = nx.single_source_shortest_path_length(graph, 0)
    columns: dict[int, float] = {}
    leaves = 0
    for node in nx.dfs_postorder_nodes(graph, 0):
        below = [columns[child] for child in graph.successors(node)]
        columns[node] = (min(below) + max(below)) / 2 if below else leaves
        leaves += not below
    return {node: (column, -depths[node]) for node, column in columns.items()}


def _picture(graph: nx.DiGraph[int], path: str | os.PathLike[str]) -> None:
    places = _layout(graph)
    columns, rows = (max(abs(place[k]) for place in places.values()) + 1 for k in (0, 1))
    figure = new_figure(min(columns * _COLUMN, _MOST_INCHES), rows * _ROW)
    axes = figure.add_subplot(xlim=(-0.5, columns - 0.5), ylim=(0.7 - rows, 0.3))
    axes.set_axis_off()
    for source, target, attributes in graph.edges(data=True):
        (x, y), (u, v) = places[source], places[target]
        axes.plot([x, x, u, u], [y, y - 0.3, y - 0.3, v], color="grey", linewidth=0.8)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        axes.text(u, v + 0.46, attributes["label"], ha="center", va="center", size=7, bbox=box)
    for node, attributes in graph.nodes(data=True):
        colour = _COLOURS[attributes["region"] % len(_COLOURS)]
        frame = {"boxstyle": "round", "facecolor": colour, "edgecolor": "grey"}
        axes.text(*places[node], attributes["label"], ha="center", va="center", size=8, bbox=frame)
    save_figure(figure, path)

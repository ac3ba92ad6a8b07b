"""The two searches that are not left to networkx.

Nearly every command needs the blocks of a matrix, and loading networkx takes as long as a whole
small run. And networkx cannot search a graph whose edges are only worked out on the way.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reachable(starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Return some nodes and all that they lead to, breadth first.

    >>> reachable([1], lambda k: [2 * k % 7])
    [1, 2, 4]
    """
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for other in successors(node):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def strong_components(successors: Mapping[Node, Iterable[Node]]) -> list[list[Node]]:
    """Return the groups of nodes that reach each other, each after all that it reaches (Tarjan).

    >>> strong_components({0: [1], 1: [0, 2], 2: []})
    [[2], [0, 1]]
    """
    found: list[list[Node]] = []
    stack: list[Node] = []
    low: dict[Node, int] = {}
    for start in successors:
        if start in low:
            continue
        low[start] = 0
        stack.append(start)
        path = [(start, 0, iter(successors[start]))]
        while path:
            node, place, waiting = path[-1]
            for other in waiting:
                if other not in low:
                    low[other] = len(stack)
                    path.append((other, len(stack), iter(successors[other])))
                    stack.append(other)
                    break
                low[node] = min(low[node], low[other])
            else:
                path.pop()
                if low[node] == place:
                    found.append(stack[place:])
                    low.update(dict.fromkeys(found[-1], len(successors)))
                    del stack[place:]
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
    return found


def blocks(matrix: Sequence[Sequence[object]]) -> list[list[int]]:
    """Return the groups of unknowns that drive each other, each after those that it depends on."""
    pattern = {i: [j for j, entry in enumerate(row) if entry] for i, row in enumerate(matrix)}
    return [sorted(group) for group in strong_components(pattern)]

"""The transformation graph: a node is a system, an edge a change of variables.

A step writes the variables of its source in those of its target. Whatever is known in the
variables of some node, a solution or a map, is therefore carried back to the equations as typed
by applying the steps of its path, last first.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

if TYPE_CHECKING:
    import networkx as nx

Value = TypeVar("Value")
System = TypeVar("System")


class Step(Protocol[Value]):
    """A change of variables as a value."""

    @property
    def name(self) -> str:
        """The kind of step, such as "shift" or "shearing"."""

    def pull_back(self, value: Value) -> Value:
        """Express in the old variables what is given in the new ones."""


@dataclass(frozen=True)
class Edge(Generic[Value]):
    source: int
    target: int
    step: Step[Value]


class TransformationGraph(Generic[System, Value]):
    """A tree of systems, numbered from 0, the one that was given.

    It is a networkx graph, which is built on first use: networkx takes as long to load as a small
    problem takes to solve.
    """

    def __init__(self, given: System) -> None:
        self.systems = [given]
        self.edges: list[Edge[Value]] = []
        """The edge into node k stands at k − 1."""
        self._network: nx.DiGraph[int] | None = None

    @property
    def network(self) -> nx.DiGraph[int]:
        """The graph, with ``system`` on each node, and ``step`` and ``change`` on each edge."""
        import networkx as nx

        if self._network is None:
            self._network = nx.DiGraph()
            self._network.add_node(0, system=self.systems[0])
        for edge in self.edges[len(self._network) - 1 :]:
            self._network.add_node(edge.target, system=self.systems[edge.target])
            self._network.add_edge(edge.source, edge.target, step=edge.step.name, change=edge.step)
        return self._network

    def add(self, source: int, step: Step[Value], system: System) -> int:
        """Add the system that a step makes of node `source`, and return its number."""
        self.edges.append(Edge(source, len(self.systems), step))
        self.systems.append(system)
        return len(self.edges)

    def compose(self, node: int, value: Value) -> Value:
        """Carry a value from a node's variables back to those of the given system."""
        import networkx as nx

        network = self.network
        for source, target in reversed([*pairwise(nx.shortest_path(network, 0, node))]):
            value = network.edges[source, target]["change"].pull_back(value)
        return value

    def to_networkx(self) -> nx.DiGraph[int]:
        """Return a copy of `network`, which the caller may change."""
        return self.network.copy()

    def node_link_data(self) -> dict[str, Any]:
        """Return the bare graph in the form that ``networkx.node_link_graph`` reads."""
        return {
            "directed": True,
            "multigraph": False,
            "graph": {},
            "nodes": [{"id": k} for k in range(len(self.systems))],
            "edges": [
                {"source": edge.source, "target": edge.target, "step": edge.step.name}
                for edge in self.edges
            ],
        }

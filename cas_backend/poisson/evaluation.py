"""Evaluating the forms of a circuit, one degree at a time."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from dulac.cas_backend.poisson.circuit import Circuit, CircuitNode, Combination, Convolution, Form
from dulac.cas_backend.poisson.conjugation import Conjugation, Pairing
from dulac.cas_backend.poisson.parts import Part

Products = list[tuple[Part, Part]]


class Evaluation:
    """One pass: `feed` degree 1, ask for `nonlinear` degree 2, feed it, and so on.

    It ends any earlier pass through the same circuit. With a conjugation, a convolution that is
    real, or is the conjugate of another, costs half the products or none.
    """

    def __init__(
        self, circuit: Circuit, outputs: Sequence[Form], conjugation: Conjugation | None = None
    ) -> None:
        self.circuit, self.algebra, self.outputs = circuit, circuit.algebra, outputs
        self._needed = circuit.plan(outputs)
        self._degree = 0
        self._next: dict[CircuitNode, Part] = {}  # the convolutions' parts of the next degree
        self._conjugation = conjugation
        self._inputs: Pairing | None = None
        self._unreal: set[CircuitNode] = set()  # the combinations that are not their own images

    def feed(self, parts: Sequence[Part]) -> None:
        """Give the inputs' parts of the next degree."""
        degree, conjugation = self._degree + 1, self._conjugation
        kept = [node for node in self._needed if node.low <= degree <= node.kept]
        for node in kept:
            if isinstance(node, Convolution):
                node.parts[degree] = self._next_part(node)
        self._degree, self._next = degree, {}
        for node, part in zip(self.circuit.inputs, parts, strict=True):
            node.parts[degree] = part
        for node in kept:
            if isinstance(node, Combination):
                pairs = ((c, term.parts.get(degree, {})) for term, c in node.terms.items())
                part = node.parts[degree] = self.algebra.dot(pairs)
                if conjugation and node not in self._unreal and conjugation(part) != part:
                    self._unreal.add(node)
        if self._inputs:
            self._inputs.update(parts)
        elif conjugation:
            self._inputs = Pairing(conjugation, parts)

    def products(self, output: int) -> Products:
        """Return, as Σ a·b, an output's part of the next degree with the inputs' parts 0."""
        return [
            (coefficient, self._next_part(node))
            for node, coefficient in self.outputs[output].terms.items()
            if isinstance(node, Convolution) and node.low <= self._degree + 1
        ]

    def nonlinear(self) -> list[Products]:
        """Return the `products` of every output."""
        return [self.products(output) for output in range(len(self.outputs))]

    def complete(self, parts: Sequence[Part]) -> list[Part]:
        """Feed inputs that are already known, and return the outputs' whole parts."""
        sums = self.nonlinear()
        self.feed(parts)
        given = dict(zip(self.circuit.inputs, parts, strict=True))
        for pairs, form in zip(sums, self.outputs, strict=True):
            pairs += [(c, given[node]) for node, c in form.terms.items() if node in given]
        return [self.algebra.cancel(self.algebra.dot(pairs)) for pairs in sums]

    def are_images(self, first: int, second: int) -> bool:
        """Whether the `products` of two outputs are known to be each other's conjugates."""
        a, b = (
            {n: c for n, c in self.outputs[k].terms.items() if isinstance(n, Convolution)}
            for k in (first, second)
        )
        conjugation = self._conjugation
        return (
            conjugation is not None and {self._image(n): conjugation(c) for n, c in a.items()} == b
        )

    def _image(self, node: CircuitNode) -> CircuitNode | None:
        """Return the node whose parts are the conjugates of this one's, if one is known."""
        if self._conjugation is None or self._inputs is None:
            return None
        if isinstance(node, Combination):
            return None if node in self._unreal else node
        if not isinstance(node, Convolution):
            partner = self._inputs.partners.get(node.number)
            return None if partner is None else self.circuit.inputs[partner]
        if node.weights is not None:
            weights = map(self.algebra.constant, node.weights)
            real = all(self._conjugation(weight) == weight for weight in weights)
            return node if real and self._unreal.isdisjoint(node.operands) else None
        powers = [(image, e) for base, e in node.powers if (image := self._image(base))]
        if len(powers) < len(node.powers):
            return None
        return self.circuit.monomials.get(tuple(sorted(powers, key=lambda p: p[0].number)))

    def _next_part(self, node: Convolution) -> Part:
        if node not in self._next:
            conjugation, image = self._conjugation, self._image(node)
            if conjugation and image in self._next:
                self._next[node] = conjugation(self._next[image])
            else:
                dot = conjugation.dot if conjugation and image is node else self.algebra.dot
                self._next[node] = dot(self._factors(node, self._degree + 1))
        return self._next[node]

    def _factors(
        self, node: Convolution, degree: int, among: Iterable[int] | None = None
    ) -> Products:
        """Return the products of one degree, or those whose left factor's degree is `among`."""
        algebra, (left, right) = self.algebra, node.operands
        pairs = []
        for k in left.parts if among is None else among:
            a, b = left.parts.get(k), right.parts.get(degree - k)
            if not a or not b:
                continue
            if node.weights is not None:
                weight = node.weights[0] * k + node.weights[1] * (degree - k)
                pairs.append((algebra.scale(a, weight * Fraction(1, degree)), b))
            elif left is not right or 2 * k == degree:
                pairs.append((a, b))
            elif 2 * k < degree:
                pairs.append((algebra.scale(a, 2), b))
        return pairs

"""Functions of series that are still being computed.

A recursion needs the degree-d part of f(W) before it knows that of W. So f is compiled once into
`Form`s: a constant, plus a linear combination of the inputs, plus one of *convolutions*, whose
degree-d parts need only lower parts of anything. Convolutions are remembered and shared. For a
polynomial they are the powers Wᵐ, the rows of the Weierstrass matrix; an elementary function is
one or two convolutions more, whatever the order, by the Taylor recurrence of its derivative.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from dulac.cas_backend.field import Scalar
from dulac.cas_backend.parts import Part, PartAlgebra


@dataclass(eq=False)
class Node:
    """A series without a constant term. As it stands, an input."""

    number: int
    low: int = 1
    """No lower degree occurs."""
    parts: dict[int, Part] = field(default_factory=dict)
    kept: int = 0
    """The highest degree that other nodes need."""


@dataclass(eq=False)
class Combination(Node):
    """A linear combination of inputs and convolutions."""

    terms: dict[Node, Part] = field(default_factory=dict)


@dataclass(eq=False)
class Convolution(Node):
    """The series whose part d is Σ left_k·right_(d−k), weighted by (p·k + q·(d − k))/d."""

    operands: tuple[Node, ...] = ()
    weights: tuple[Scalar, Scalar] | None = None
    """(p, q), or None for a plain product."""
    powers: Powers = ()
    """For a plain product, the monomial in other nodes that it is."""


Powers = tuple[tuple[Node, int], ...]


@dataclass(frozen=True)
class Form:
    """constant + Σ coefficient·node, where the constant and the coefficients have degree 0."""

    constant: Part
    terms: dict[Node, Part]


class Circuit:
    """Builds forms over `count` inputs, then evaluates them degree by degree through `order`."""

    def __init__(self, algebra: PartAlgebra, count: int, order: int) -> None:
        self.algebra, self.order = algebra, order
        self.inputs = [Node(k) for k in range(count)]
        self.one = algebra.constant(1)
        self._nodes: list[Node] = [*self.inputs]
        self._monomials: dict[Powers, Convolution] = {}
        self._combinations: dict[object, Combination] = {}

    def form(self, node: Node, constant: Part | None = None) -> Form:
        return Form(constant or {}, {node: self.one})

    def combine(self, weighted: Iterable[tuple[Part, Form]]) -> Form:
        """Return Σ weight·form."""
        constants, grouped = [], dict[Node, list[tuple[Part, Part]]]()
        for weight, form in weighted:
            constants.append((weight, form.constant))
            for node, coefficient in form.terms.items():
                grouped.setdefault(node, []).append((weight, coefficient))
        sums = ((node, self._sum(pairs)) for node, pairs in grouped.items())
        return Form(self._sum(constants), {node: total for node, total in sums if total})

    def _sum(self, pairs: list[tuple[Part, Part]]) -> Part:
        if len(pairs) == 1 and pairs[0][0] is self.one:
            return pairs[0][1]
        return self.algebra.cancel(self.algebra.dot(pairs))

    def multiply(self, a: Form, b: Form) -> Form:
        weighted = [(a.constant, b), (b.constant, Form({}, a.terms))]
        if a.terms and b.terms:
            (left, left_scale), (right, right_scale) = self._single(a), self._single(b)
            if left.low + right.low <= self.order:
                product = self.monomial([(left, 1), (right, 1)])
                weighted.append((self._sum([(left_scale, right_scale)]), self.form(product)))
        return self.combine(pair for pair in weighted if pair[0])

    def _single(self, form: Form) -> tuple[Node, Part]:
        """Write what varies in a form as a multiple of one node."""
        if len(form.terms) == 1:
            return next(iter(form.terms.items()))
        return self._combination(form), self.one

    def _combination(self, form: Form) -> Node:
        name = frozenset((node, frozenset(c.items())) for node, c in form.terms.items())
        if name not in self._combinations:
            low = min(node.low for node in form.terms)
            self._combinations[name] = Combination(len(self._nodes), low, terms=form.terms)
            self._nodes.append(self._combinations[name])
        return self._combinations[name]

    def monomial(self, factors: Iterable[tuple[Node, int]]) -> Node:
        """Return the node of a product of powers of nodes."""
        total: dict[Node, int] = {}
        for node, exponent in factors:
            inner = node.powers if isinstance(node, Convolution) and node.powers else ((node, 1),)
            for base, power in inner if exponent else ():
                total[base] = total.get(base, 0) + power * exponent
        powers = tuple(sorted(total.items(), key=lambda item: item[0].number))
        if len(powers) == 1 and powers[0][1] == 1:
            return powers[0][0]
        if powers not in self._monomials:
            low = sum(node.low * exponent for node, exponent in powers)
            self._monomials[powers] = Convolution(len(self._nodes), low, powers=powers)
            self._nodes.append(self._monomials[powers])
        return self._monomials[powers]

    def convolution(self, argument: Form, p: Scalar, q: Scalar) -> Convolution:
        """Start a weighted convolution. `close` gives its right side, which may hold it."""
        left = self._combination(argument)
        node = Convolution(len(self._nodes), 2 * left.low, operands=(left,), weights=(p, q))
        self._nodes.append(node)
        return node

    def close(self, node: Convolution, right: Form) -> None:
        if right.terms:
            node.operands += (self._combination(right),)
        else:
            node.low = self.order + 1

    def _split(self, node: Convolution) -> tuple[Node, Node]:
        """Choose two factors of a monomial: a square if possible, else ones that exist."""
        if all(exponent % 2 == 0 for _, exponent in node.powers):
            half = self.monomial((base, exponent // 2) for base, exponent in node.powers)
            return half, half
        choices = [
            (base, tuple((b, e - (b is base)) for b, e in node.powers if e > (b is base)))
            for base, _ in node.powers
        ]
        base, rest = max(
            choices, key=lambda c: (c[1] in self._monomials, all(e % 2 == 0 for _, e in c[1]))
        )
        return self.monomial(rest), base

    def start(self, outputs: Sequence[Form]) -> Evaluation:
        """Fix the outputs, and with them how far each node is needed."""
        for node in self._nodes:
            node.parts, node.kept = {}, 0
        waiting = [(node, self.order) for form in outputs for node in form.terms]
        needed: dict[Node, int] = {}
        while waiting:
            node, degree = waiting.pop()
            if degree < node.low or degree <= needed.get(node, 0):
                continue
            needed[node], below = degree, []
            if isinstance(node, Combination):
                below = [(term, degree) for term in node.terms]
            elif isinstance(node, Convolution):
                left, right = node.operands = node.operands or self._split(node)
                below = [(left, degree - right.low), (right, degree - left.low)]
            for operand, through in below:
                operand.kept = max(operand.kept, through)
            waiting += below
        return Evaluation(self, outputs, {n: needed[n] for n in self._nodes if n in needed})

    def linear_part(self, outputs: Sequence[Form]) -> list[list[Part]]:
        """Return the Jacobian matrix of some forms."""
        return [[form.terms.get(node, {}) for node in self.inputs] for form in outputs]


class Evaluation:
    """One pass through a circuit: `feed` degree 1, ask for `nonlinear` degree 2, feed it, …"""

    def __init__(self, circuit: Circuit, outputs: Sequence[Form], needed: dict[Node, int]) -> None:
        self.algebra, self.inputs, self.outputs = circuit.algebra, circuit.inputs, outputs
        self._needed = needed
        self._degree = 0

    def feed(self, parts: Sequence[Part]) -> None:
        """Give the inputs' parts of the next degree."""
        self._degree += 1
        degree = self._degree
        for node, part in zip(self.inputs, parts, strict=True):
            node.parts[degree] = part
        for node in self._needed:
            if isinstance(node, Convolution) and node.low <= degree <= node.kept:
                self._part(node, degree)
        for node in self._needed:
            if isinstance(node, Combination) and node.low <= degree <= node.kept:
                pairs = ((c, term.parts.get(degree, {})) for term, c in node.terms.items())
                node.parts[degree] = self.algebra.dot(pairs)

    def nonlinear(self) -> list[list[tuple[Part, Part]]]:
        """Return, as sums of products, each output's next part with the inputs' next parts 0."""
        degree = self._degree + 1
        shown = {n for form in self.outputs for n in form.terms if isinstance(n, Convolution)}
        parts = {n: self._part(n, degree) for n in self._needed if n in shown and n.low <= degree}
        return [[(c, parts[n]) for n, c in f.terms.items() if n in parts] for f in self.outputs]

    def _part(self, node: Node, degree: int) -> Part:
        if degree in node.parts:
            return node.parts[degree]
        assert isinstance(node, Convolution)
        algebra, (left, right) = self.algebra, node.operands
        pairs = []
        for k, a in left.parts.items():
            b = right.parts.get(degree - k)
            if not a or not b:
                continue
            if node.weights is not None:
                weight = (node.weights[0] * k + node.weights[1] * (degree - k)) * Fraction(
                    1, degree
                )
                pairs.append((algebra.scale(a, weight), b))
            elif left is not right or 2 * k == degree:
                pairs.append((a, b))
            elif 2 * k < degree:
                pairs.append((algebra.scale(a, 2), b))
        part = algebra.dot(pairs)
        if degree <= node.kept:
            node.parts[degree] = part
        return part

    def complete(self, parts: Sequence[Part]) -> list[Part]:
        """Feed inputs that are already known, and return the outputs' whole parts."""
        sums = self.nonlinear()
        self.feed(parts)
        given = dict(zip(self.inputs, parts, strict=True))
        for pairs, form in zip(sums, self.outputs, strict=True):
            pairs += [(c, given[node]) for node, c in form.terms.items() if node in given]
        return [self.algebra.cancel(self.algebra.dot(pairs)) for pairs in sums]

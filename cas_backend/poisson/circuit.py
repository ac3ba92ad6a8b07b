"""Functions of series that are still being computed.

A recursion needs the degree-d part of f(W) before it knows that of W. So f is compiled once into
`Form`s: a constant, plus a linear combination of the inputs, plus one of *convolutions*, whose
degree-d parts need only lower parts of anything. Convolutions are remembered and shared. For a
polynomial they are the powers Wᵐ, the rows of the Weierstrass matrix; an elementary function is
one or two convolutions more, whatever the order, by the Taylor recurrence of its derivative.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part, PartAlgebra


@dataclass(eq=False)
class CircuitNode:
    """A series without a constant term. As it stands, an input."""

    number: int
    low: int = 1
    """No lower degree occurs."""
    parts: dict[int, Part] = field(default_factory=dict)
    kept: int = 0
    """The highest degree that other nodes need."""


@dataclass(eq=False)
class Combination(CircuitNode):
    """A linear combination of inputs and convolutions."""

    terms: dict[CircuitNode, Part] = field(default_factory=dict)


@dataclass(eq=False)
class Convolution(CircuitNode):
    """The series whose part d is Σ left_k·right_(d−k), weighted by (p·k + q·(d − k))/d."""

    operands: tuple[CircuitNode, ...] = ()
    weights: tuple[Scalar, Scalar] | None = None
    """(p, q), or None for a plain product."""
    powers: Powers = ()
    """For a plain product, the monomial in other nodes that it is."""


Powers = tuple[tuple[CircuitNode, int], ...]


@dataclass(frozen=True)
class Form:
    """constant + Σ coefficient·node, where the constant and the coefficients have degree 0."""

    constant: Part
    terms: dict[CircuitNode, Part]


class Circuit:
    """Builds forms over `count` inputs, for an `evaluation.Evaluation` through `order`."""

    def __init__(self, algebra: PartAlgebra, count: int, order: int) -> None:
        self.algebra, self.order = algebra, order
        self.inputs = [CircuitNode(k) for k in range(count)]
        self.one = algebra.constant(1)
        self._nodes: list[CircuitNode] = [*self.inputs]
        self.monomials: dict[Powers, Convolution] = {}
        self._combinations: dict[object, Combination] = {}

    def over(self, algebra: PartAlgebra, outputs: Sequence[Form]) -> tuple[Circuit, list[Form]]:
        """Return a copy, and copies of some forms, with their coefficients in another domain.

        The weights of convolutions stay exact. All that will be needed must have an image, whether
        or not the parts that they multiply have the image 0.
        """
        needed = self.plan(outputs)
        copies = {node: copy(node) for node in self._nodes}

        def converted(terms: dict[CircuitNode, Part]) -> dict[CircuitNode, Part]:
            pairs = zip(terms, algebra.converted(terms.values()), strict=True)
            return {copies[node]: coefficient for node, coefficient in pairs if coefficient}

        circuit = Circuit(algebra, 0, self.order)
        circuit.inputs, circuit._nodes = [copies[n] for n in self.inputs], [*copies.values()]
        for original, node in copies.items():
            if isinstance(node, Combination):
                node.terms = converted(node.terms) if original in needed else {}
            elif isinstance(node, Convolution):
                node.operands = tuple(copies[operand] for operand in node.operands)
                node.powers = tuple((copies[base], power) for base, power in node.powers)
                if node.powers:
                    circuit.monomials[node.powers] = node
                if node.weights:
                    p, q = node.weights
                    for degree in range(node.low, needed.get(original, 0) + 1):
                        for k in range(1, min(degree, 3)):  # the weight is linear in k
                            algebra.domain((p * k + q * (degree - k)) / degree)
        return circuit, [
            Form(algebra.converted([f.constant])[0], converted(f.terms)) for f in outputs
        ]

    def form(self, node: CircuitNode, constant: Part | None = None) -> Form:
        return Form(constant or {}, {node: self.one})

    def combine(self, weighted: Iterable[tuple[Part, Form]]) -> Form:
        """Return Σ weight·form."""
        constants, grouped = [], dict[CircuitNode, list[tuple[Part, Part]]]()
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

    def _single(self, form: Form) -> tuple[CircuitNode, Part]:
        """Write what varies in a form as a multiple of one node."""
        if len(form.terms) == 1:
            return next(iter(form.terms.items()))
        return self._combination(form), self.one

    def _combination(self, form: Form) -> CircuitNode:
        name = frozenset((node, frozenset(c.items())) for node, c in form.terms.items())
        if name not in self._combinations:
            low = min(node.low for node in form.terms)
            self._combinations[name] = Combination(len(self._nodes), low, terms=form.terms)
            self._nodes.append(self._combinations[name])
        return self._combinations[name]

    def monomial(self, factors: Iterable[tuple[CircuitNode, int]]) -> CircuitNode:
        """Return the node of a product of powers of nodes."""
        total: dict[CircuitNode, int] = {}
        for node, exponent in factors:
            inner = node.powers if isinstance(node, Convolution) and node.powers else ((node, 1),)
            for base, power in inner if exponent else ():
                total[base] = total.get(base, 0) + power * exponent
        powers = tuple(sorted(total.items(), key=lambda item: item[0].number))
        if len(powers) == 1 and powers[0][1] == 1:
            return powers[0][0]
        if powers not in self.monomials:
            low = sum(node.low * exponent for node, exponent in powers)
            self.monomials[powers] = Convolution(len(self._nodes), low, powers=powers)
            self._nodes.append(self.monomials[powers])
        return self.monomials[powers]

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

    def _split(self, node: Convolution) -> tuple[CircuitNode, CircuitNode]:
        """Choose two factors of a monomial: a square if possible, else ones that exist."""
        if all(exponent % 2 == 0 for _, exponent in node.powers):
            half = self.monomial((base, exponent // 2) for base, exponent in node.powers)
            return half, half
        choices = [
            (base, tuple((b, e - (b is base)) for b, e in node.powers if e > (b is base)))
            for base, _ in node.powers
        ]
        base, rest = max(
            choices, key=lambda c: (c[1] in self.monomials, all(e % 2 == 0 for _, e in c[1]))
        )
        return self.monomial(rest), base

    def plan(self, outputs: Sequence[Form]) -> dict[CircuitNode, int]:
        """Forget all parts, and return how far these outputs need each node, oldest node first."""
        for node in self._nodes:
            node.parts, node.kept = {}, 0
        waiting = [(node, self.order) for form in outputs for node in form.terms]
        needed: dict[CircuitNode, int] = {}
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
        return {node: needed[node] for node in self._nodes if node in needed}

    def linear_part(self, outputs: Sequence[Form]) -> list[list[Part]]:
        """Return the Jacobian matrix of some forms."""
        return [[form.terms.get(node, {}) for node in self.inputs] for form in outputs]

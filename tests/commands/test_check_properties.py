"""Random systems. SymPy's polynomials make the claims, and judge the suggested corrections."""

import random
from itertools import combinations_with_replacement
from math import prod

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sympy.polys.domains import QQ_I
from sympy.polys.rings import ring

import dulac

ORDER = 4
DIAGONAL = [[[1, 0], [0, -1]], [[1, 0], [0, 2]], [[0, 0], [0, -1]], [[0, 0], [0, 0]]]
OTHERS = [
    [[0, -1], [1, 0]],
    [[0, 1], [0, 0]],
    [[1, 1], [0, 1]],
    [[0, 1], [1, 0]],
    [[0, 1], [-2, -3]],
    [[0, -1, 0], [1, 0, 0], [0, 0, 0]],
]
WITH_SLAVES = [
    [[0, 1], [0, -1]],
    [[-1, 1, 0], [1, -1, 0], [0, 0, -2]],
    [[0, -1, 0], [1, 0, 1], [0, 0, -1]],
    [[0, 1, 0], [0, 0, 1], [0, 0, -1]],
]
seeds = st.integers(0, 10**6).map(random.Random)


class Problem:
    """A random polynomial system with a given linear part, and series in some variables."""

    def __init__(self, linear, rng):
        self.rng = rng
        _, *self.unknowns = ring([f"x{k}" for k in range(len(linear))], QQ_I)
        self.field = [
            sum(map(prod, zip(row, self.unknowns, strict=True))) + self.terms(self.unknowns, (2, 3))
            for row in linear
        ]
        pairs = zip(self.unknowns, self.field, strict=True)
        self.text = "\n".join(f"{x}' = {f}" for x, f in pairs)

    def use(self, names):
        self.ring, *self.variables = ring(names, QQ_I)

    def terms(self, variables, degrees):
        monomials = (m for d in degrees for m in combinations_with_replacement(variables, d))
        return sum(self.rng.choice([0, 0, 1, -1, 2]) * prod(monomial) for monomial in monomials)

    def cut(self, p, order=ORDER):
        return self.ring({m: c for m, c in p.items() if sum(m) <= order})

    def compose(self, p, inner):
        total = self.ring.zero
        for powers, c in p.items():
            term = self.ring(c)
            for factor in (w for w, e in zip(inner, powers, strict=True) for _ in range(e)):
                term = self.cut(term * factor)
            total += term
        return total

    def along(self, w, flow):
        return self.cut(sum(w.diff(y) * r for y, r in zip(self.variables, flow, strict=True)))

    def pulled_back(self, field, change):
        """Return the field in the variables of a change near the identity."""
        flow = target = [self.compose(f, change) for f in field]
        for _ in range(ORDER - 1):
            rows = zip(target, change, self.variables, strict=True)
            flow = [g - self.along(w - y, flow) for g, w, y in rows]
        return flow

    def residual(self, lines, order):
        mapping = [lines[str(x)] for x in self.unknowns]
        flow = [lines[f"{y}'"] for y in self.variables]
        pairs = zip(mapping, self.field, strict=True)
        return [self.cut(self.along(w, flow) - self.compose(f, mapping), order) for w, f in pairs]

    def lines(self, mapping=(), flow=()):
        names = [*map(str, self.unknowns[: len(mapping)]), *(f"{y}'" for y in self.variables)]
        return dict(zip(names, [*mapping, *flow], strict=False))

    def read(self, expressions):
        return [self.ring(sp.expand(sp.sympify(expression))) for expression in expressions]

    def check(self, lines, order=ORDER):
        claim = "\n".join(f"{left} = {right}" for left, right in lines.items())
        return dulac.check(self.text, claim, order)

    def altered(self, lines, degree):
        left = self.rng.choice(list(lines))
        monomial = prod(self.rng.choices(self.variables, k=degree))
        return lines | {left: lines[left] + monomial * QQ_I(3) / 7}

    def corrected(self, lines, verdict):
        lines = dict(lines)
        for d in verdict.differences:
            lines[d.component] += self.read([(d.expected - d.claimed) * d.monomial])[0]
        return lines


@settings(max_examples=10)
@given(st.sampled_from(DIAGONAL + OTHERS), seeds, st.integers(1, ORDER))
def test_any_change_of_variables_holds_and_one_slip_gives_one_difference(linear, rng, degree):
    problem = Problem(linear, rng)
    problem.use([f"u{k}" for k in range(len(linear))])
    change = [y + problem.terms(problem.variables, (2, 3, 4)) for y in problem.variables]
    flow = problem.pulled_back(problem.field, change)
    lines = problem.lines(change, flow)
    assert problem.check(lines).holds and problem.check(problem.lines(flow=flow)).holds

    wrong = problem.altered(lines, degree)
    verdict = problem.check(wrong)
    first = next((k for k in range(1, ORDER + 1) if any(problem.residual(wrong, k))), None)
    assert verdict.holds == (first is None)
    if first is not None:
        assert {d.degree for d in verdict.differences} == {first}
        assert first > degree or len(verdict.differences) == 1
        assert not any(problem.residual(problem.corrected(wrong, verdict), first))


@settings(max_examples=10)
@given(st.sampled_from(DIAGONAL + OTHERS), seeds, st.sampled_from(["carleman", "lie"]))
def test_our_normal_forms_hold_also_after_a_resonant_change(linear, rng, method):
    problem = Problem(linear, rng)
    form = dulac.normal_form(problem.text, ORDER, method=method)
    problem.use(form.variables)
    mapping, flow = problem.read(form.transformation), problem.read(form.normal_form)
    rates = [QQ_I.from_sympy(sp.sympify(value)) for value in form.eigenvalues]

    def resonant(j):
        terms = problem.ring(problem.terms(problem.variables, (2, 3))).items()
        sums = ((m, c, sum(map(prod, zip(m, rates, strict=True)))) for m, c in terms)
        return problem.ring({m: c for m, c, rate in sums if rate == rates[j]})

    change = [y + resonant(j) for j, y in enumerate(problem.variables)]
    moved = [problem.compose(w, change) for w in mapping], problem.pulled_back(flow, change)
    for w, r in ((mapping, flow), moved):
        assert all(problem.check(problem.lines(*c)).holds for c in ((w, r), (w, ()), ((), r)))


@settings(max_examples=10)
@given(st.sampled_from(DIAGONAL + OTHERS), seeds, st.integers(2, ORDER))
def test_a_flow_alone_is_mended_by_one_difference(linear, rng, degree):
    problem = Problem(linear, rng)
    problem.use([f"u{k}" for k in range(len(linear))])
    change = [y + problem.terms(problem.variables, (2, 3)) for y in problem.variables]
    wrong = problem.altered(problem.lines(flow=problem.pulled_back(problem.field, change)), degree)
    verdict = problem.check(wrong, degree)
    assume(not verdict.holds)  # a term that is not resonant is free
    assert [d.degree for d in verdict.differences] == [degree]
    assert problem.check(problem.corrected(wrong, verdict), degree).holds


@settings(max_examples=8)
@given(st.sampled_from(WITH_SLAVES), seeds, st.sampled_from(["graph", "normal"]), st.integers(2, 4))
def test_our_manifolds_hold_and_an_altered_coefficient_is_found(linear, rng, style, degree):
    problem = Problem(linear, rng)
    manifold = dulac.manifold(problem.text, ORDER, style=style)
    problem.use(manifold.variables)
    mapping, flow = problem.read(manifold.embedding), problem.read(manifold.reduced)
    claims = [problem.lines(*c) for c in ((mapping, flow), (mapping, ()), ((), flow))]
    assert all(problem.check(claim).holds for claim in claims)

    wrong = claims[0] | problem.altered(claims[2], degree)
    verdict = problem.check(wrong)
    assert [d.degree for d in verdict.differences] == [degree]
    assert not any(problem.residual(problem.corrected(wrong, verdict), degree))


def divides(monomial, other):
    return all(a <= b for a, b in zip(monomial, other, strict=True))


def typed(rng, series, remainder):
    """Write a series with some monomials as its remainder, in one of several ways."""
    ring = series.ring
    terms = [f"({ring({m: c})})" for m, c in series.items()]
    sizes = [str(ring({m: 1})) for m in remainder]
    form = rng.randrange(3)
    if form == 0:
        return " + ".join([*terms, f"O({', '.join(sizes)})"])
    if form == 1:
        pieces = [*terms, *(f"O({size})" for size in sizes)]
        return " + ".join(rng.sample(pieces, len(pieces)))
    return f"({' + '.join([*terms, '0'])} - O({', '.join(sizes)}))/(1 + O({sizes[0]}))"


@pytest.mark.parametrize("seed", range(12))
def test_a_graph_holds_under_any_remainder_and_each_written_term_is_judged(seed):
    rng = random.Random(seed)
    problem = Problem([[0, seed % 2, 0], [0, 0, 0], [0, 0, -1]], rng)
    manifold = dulac.manifold(problem.text, ORDER)
    problem.use(manifold.variables)
    mapping, flow = problem.read(manifold.embedding), problem.read(manifold.reduced)
    assert sorted(map(str, mapping[:2])) == sorted(manifold.variables)
    lines, claim = problem.lines(mapping, flow), {}
    for left in list(lines)[2:]:
        sizes = [(k, d - k) for d in rng.choices((3, 4), k=2) for k in [rng.randint(0, d)]]
        kept = {m: c for m, c in lines[left].items() if not any(divides(s, m) for s in sizes)}
        claim[left] = problem.ring(kept), sizes

    def verdict(claim):
        texts = {left: typed(rng, *line) for left, line in claim.items()}
        return problem.check(lines | texts, rng.choice([None, ORDER]))

    assert verdict(claim).holds
    written = [(left, m) for left, (series, _) in claim.items() for m in series if sum(m) > 1]
    for left, monomial in rng.sample(written, min(4, len(written))):
        series, sizes = claim[left]
        slip = problem.ring({monomial: QQ_I(3) / 7})
        (found,) = verdict(claim | {left: (series + slip, sizes)}).differences
        assert found.component == left
        assert problem.read([(found.claimed - found.expected) * found.monomial]) == [slip]


@pytest.mark.parametrize("seed", range(8))
def test_an_inverse_map_holds_and_its_slips_are_mended_in_its_own_terms(seed):
    rng = random.Random(seed)
    normal = Problem(rng.choice(DIAGONAL + OTHERS[:5]), rng)
    normal.use(["p", "q"])
    p, q = normal.variables
    near = [y + normal.terms(normal.variables, (2, 3)) for y in (p, q)]
    inverse = [near[0] + 2 * near[1], near[1] - near[0]]
    linear = [normal.compose(f, [p + 2 * q, q - p]) for f in normal.field]
    field = normal.pulled_back([(linear[0] - 2 * linear[1]) / 3, sum(linear) / 3], near)
    system = f"p' = {field[0]}; q' = {field[1]}"
    lines = dict(zip(map(str, normal.unknowns), inverse, strict=True))

    def verdict(lines, order):
        claim = "".join(f"{left} = {right}\n" for left, right in lines.items()) + normal.text
        return dulac.check(system, claim, order)

    def is_right(lines, order):
        new = list(lines.values())
        pairs = zip(new, normal.field, strict=True)
        return not any(
            normal.cut(normal.along(u, field) - normal.compose(f, new), order) for u, f in pairs
        )

    assert is_right(lines, ORDER) and verdict(lines, ORDER).holds
    for degree in (2, 3):
        wrong = normal.altered(lines, degree)
        found = verdict(wrong, degree)
        assert found.holds == is_right(wrong, degree)
        if all(d.component in lines for d in found.differences):
            assert len(found.differences) <= 1 and is_right(normal.corrected(wrong, found), degree)


@pytest.mark.parametrize("seed", range(9))
def test_a_series_holds_about_any_centre_and_each_written_term_is_judged(seed):
    """x = 1/(s + c) + k·s solves a Riccati equation in s, which is t − centre or 1/t."""
    rng, t, s = random.Random(seed), sp.Symbol("t"), sp.Symbol("s")
    c, k, end = rng.randint(1, 4), rng.randint(1, 4), rng.randint(3, 5)
    small = [t, t - rng.randint(1, 3), 1 / t][seed % 3]
    system = f"x' = ({sp.diff(small, t)})*({k} - (x - {k}*({small}))^2)"
    coefficients = sp.Poly(sp.series(1 / (s + c) + k * s, s, 0, end).removeO()).all_coeffs()[::-1]

    def verdict(values):
        terms = [f"({value})*({small})^{power}" for power, value in enumerate(values)]
        rest = rng.choice([f"O(({small})^{end})", f"({small})*O(({small})^{end - 1})"])
        terms.insert(rng.randint(0, end), rest)
        return dulac.check(system, f"x = {' + '.join(terms)}", solution=True)

    assert (verdict(coefficients).holds, verdict(coefficients).order) == (True, end - 1)
    for power in range(1, end):
        (found,) = verdict([v + int(j == power) for j, v in enumerate(coefficients)]).differences
        assert (found.degree, found.expected) == (power, coefficients[power])

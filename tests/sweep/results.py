"""Numeric tests of a result's JSON, at one generic value of each parameter.

A series through degree N is right if its residual at the distance h is below h^(N + 1/2).
"""

import symengine as se
from mpmath import mp

from tests.sweep.evaluation import slope, value, vector

GENERIC = {"a": "0.73119", "b": "-1.37713", "w": "1.29431"}
DIGITS = 750


def require_right(problem, data):
    with mp.workdps(DIGITS):
        names = {name: mp.mpf(number) for name, number in GENERIC.items()} | {"t": mp.mpf("0.37")}
        _TESTS[problem.command](problem, data, names)


def _size(entries):
    return mp.norm(entries, mp.inf)


def _near_origin(variables):
    h = mp.mpf(10) ** -30
    return h, {name: h * mp.sqrt(k + 2) for k, name in enumerate(variables)}


def _require_conjugacy(problem, data, names, mapping, flow, order):
    """f(W, t) = DW·R + ∂W/∂t, where W starts at the equilibrium and has full rank."""
    h, point = _near_origin(data["variables"])
    names = names | point
    rates = dict(zip(point, flow(names), strict=True)) | {"t": 1}
    drift = slope(lambda s: vector(mapping, names | {y: names[y] + s * rates[y] for y in rates}))
    image = names | dict(zip(data["unknowns"], vector(mapping, names), strict=True))
    field = vector([*problem.right_sides, 0][: len(mapping)], image)
    assert _size(field - drift) < h ** (order + 0.5), "the residual is too large"
    start = vector(mapping, names | dict.fromkeys(point, 0))
    assert _size(start - vector([*problem.point, 0][: len(mapping)], names)) < h**3, "moved"
    tangents = mp.matrix([list(_partial(mapping, names, y)) for y in point])
    assert abs(mp.det(tangents * tangents.H)) > mp.sqrt(h), "the map is singular"
    if "inverse" in data:
        back = vector(data["inverse"], image) - mp.matrix(list(point.values()))
        assert _size(back) < h ** (order + 0.5), "the inverse is wrong"


def _partial(expressions, names, name):
    return slope(lambda s: vector(expressions, names | {name: names[name] + s}))


def _normal_form(problem, data, names):
    def flow(at):
        return vector(data["normal_form"], at)

    _require_conjugacy(problem, data, names, data["transformation"], flow, data["order"])


def _manifold(problem, data, names):
    def flow(at):
        return vector(data["reduced"], at)

    _require_conjugacy(problem, data, names, data["embedding"], flow, data["order"])


def _birkhoff(problem, data, names):
    def flow(at):
        gradient = [_partial([data["normal_form"]], at, y)[0] for y in data["variables"]]
        return [f for q, p in zip(gradient[::2], gradient[1::2], strict=True) for f in (p, -q)]

    _require_conjugacy(problem, data, names, data["transformation"], flow, data["order"] - 1)


def _solve(problem, data, names):
    start = problem.point if "init" in problem.options else range(2, 2 + len(problem.unknowns))
    names = names | dict(zip(data.get("constants", ()), start, strict=False))
    solution, rounding = data["solution"], mp.mpf(10) ** -100
    image = names | dict(zip(data["unknowns"], vector(solution, names), strict=True))
    residual = _partial(solution, names, "t") - vector(problem.right_sides, image)
    assert _size(residual) < rounding, "the residual is too large"
    assert _size(vector(solution, names | {"t": 0}) - vector(start, names)) < rounding, "the start"


def _formal(problem, data, names):
    """Each equation must cancel to the promised number of orders below its largest term."""
    matrix = se.Matrix(problem.right_sides).jacobian(se.Matrix(problem.unknowns)).tolist()
    h, eps, at = mp.mpf(10) ** -24, mp.mpf(10) ** -300, problem.options.get("at", "x=0")
    place = {"x=0": h, "x=1": 1 + h, "x=inf": 1 / h}[at]
    reach = place if at == "x=inf" else h
    for region in data["regions"]:
        variable, stretch = region["variable"], eps ** value(region["stretch"], {})
        here = names | {"eps": eps, variable: place}
        rows = [vector(row, names | {"eps": eps, "x": stretch * place}) * stretch for row in matrix]
        assert len(region["solutions"]) == len(matrix), "too few solutions"
        for exponent, entries in zip(region["exponential_parts"], region["solutions"], strict=True):
            series, rate = vector(entries, here), _partial([exponent], here, variable)[0]
            assert _size(series), "a solution is 0"
            for own, change, row in zip(
                series, _partial(entries, here, variable), rows, strict=True
            ):
                terms = [-change, -rate * own, *(c * y for c, y in zip(row, series, strict=True))]
                largest = max(abs(own) / reach, *map(abs, terms))
                bound = largest * h ** (data["terms"] - 0.5)
                assert abs(sum(terms)) <= bound, f"the {region['name']} residual is too large"


_TESTS = {
    "normal_form": _normal_form,
    "manifold": _manifold,
    "birkhoff": _birkhoff,
    "formal": _formal,
    "solve": _solve,
}

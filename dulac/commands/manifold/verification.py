"""The witness's check of what a result says about the eigenvalues of the whole system."""

from collections.abc import Iterator, Sequence
from math import prod

from dulac.algorithms.manifolds.modes import SIDES
from dulac.cas_backend.balls import Ball, ball, is_nonzero, precision, sign
from dulac.cas_backend.balls.numbers import rounded, shifted_determinant
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.signs import is_real
from dulac.cas_backend.poisson.composition import compose
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.spelling import abridged
from dulac.commands.manifold.choices import backbone_keys
from dulac.commands.manifold.spectrum import Mode
from dulac.commands.shared.local import base_point, dynamics_of, field_of, localise, real_unknowns
from dulac.commands.shared.polar import Polar
from dulac.commands.shared.rays import Sample, at_sample
from dulac.commands.shared.substitution import read_back, require_zero
from dulac.commands.shared.verification import SIGN_SAMPLES, require, unlisted, value_at
from dulac.reading import Model
from dulac.reading.witness import Witness
from dulac.results import Formula, Result, SeriesFormula
from dulac.rewriting.coordinates import Shift

_ELSEWHERE = 0.6180339887498949 + 0.7390851332151607j
"""Where two characteristic polynomials are compared: at no likely eigenvalue."""
_NEAR_DIGITS = 11
"""Of the 12 that ``near`` holds, each part being rounded on its own."""


def _jacobians(model: Model) -> Iterator[tuple[Sample, list[list[Ball]]]]:
    """Yield sample points, each with the mean linear part there, without unfolded parameters."""
    witness, count, mean = Witness(model), len(model.states), None
    for sample in witness.samples(4 if model.parameters else 1):
        with precision():
            matrix = witness.jacobian(sample)
            if witness.is_forced:  # balls take no mean
                mean = mean or localise(model, [], 1)[0].mean_linear_part()
                matrix = [
                    [value_at(Formula(str(entry)), sample) for entry in row[:count]]
                    for row in mean[:count]
                ]
        yield sample, matrix


def _value(mode: Mode, sample: Sample) -> Ball | None:
    if "value" in mode.stored:
        return value_at(mode.stored["value"], sample)
    return rounded(complex(*mode.near), _NEAR_DIGITS) if mode.near else None


def _characteristic(eigenvalues: Sequence[Ball]) -> Ball:
    return prod((ball(_ELSEWHERE) - value for value in eigenvalues), start=ball(1))


def require_spectrum(model: Model, eigenvalues: Sequence[Formula]) -> None:
    """Check that these are all the eigenvalues."""
    for sample, matrix in _jacobians(model):
        with precision():
            _require_roots(matrix, [value_at(v, sample) for v in eigenvalues], "eigenvalues")


def _require_roots(matrix: list[list[Ball]], values: Sequence[Ball], key: str) -> None:
    if len(values) == len(matrix):
        gaps = [shifted_determinant(matrix, ball(_ELSEWHERE)) - _characteristic(values)]
    else:
        gaps = [shifted_determinant(matrix, value) for value in values]
    require(not any(map(is_nonzero, gaps)), key, "are not those of the equations as typed")


def require_modes(result: Result, modes: Sequence[Mode]) -> None:
    """Check the list of modes, in whatever order, and that the masters are those asked for."""
    model, options, count = result.model, result.options, len(result.model.states)
    own, masters = modes[:count], [mode for mode in modes if mode.master]
    require(len(modes) == len(model.unknowns), "modes", "are not one for each unknown")
    require(len(masters) == len(result.stored["variables"]), "modes", "mark the wrong masters")
    at_rest = Formula(str(int(model.is_map)))
    unfolded = (mode.master and mode.stored.get("value") == at_rest for mode in modes[count:])
    require(all(unfolded), "modes", "do not end with the unfolded parameters")
    if "modes" in options:
        asked = [k + 1 in options["modes"] for k in range(count)]
        require(asked == [mode.master for mode in own], "modes", "mark the wrong masters")
    for sample, matrix in _jacobians(model):
        with precision():
            values = [_value(mode, sample) for mode in own]
            _require_roots(matrix, [value for value in values if value is not None], "modes")
            _require_masters(result, masters, sample)
            for mode, value in zip(own, values, strict=True):
                if "modes" not in options and value is not None:
                    _require_side(mode, value, SIDES[options["kind"]], model)
    if options.get("kind") in ("stable", "unstable") and model.parameters:
        _require_hyperbolic(result, [mode for mode in own if mode.master])


def _require_masters(result: Result, masters: Sequence[Mode], sample: Sample) -> None:
    known = [value for mode in masters if (value := _value(mode, sample)) is not None]
    if len(known) == len(masters):
        of_flow = [value_at(value, sample) for value in result.stored["eigenvalues"]]
        differ = is_nonzero(_characteristic(known) - _characteristic(of_flow))
        require(not differ, "modes", "mark other masters than the eigenvalues of the flow")


def _require_side(mode: Mode, value: Ball, wanted: int, model: Model) -> None:
    side = sign(value * value.conjugate() - 1 if model.is_map else value + value.conjugate())
    require(side is None or (side == wanted) == mode.master, "modes", "do not fit the kind")


def _require_hyperbolic(result: Result, masters: Sequence[Mode]) -> None:
    """A rate such as −(a − 1)² keeps its sign, and yet vanishes where a factor changes sign."""
    field, rates = field_of(result.model), (m.value for m in masters if m.value is not None)
    real = (rate for rate in rates if is_real(to_scalar(field, rate)))
    factors = unlisted(result, [rate**2 - 1 if result.discrete else rate for rate in real])
    samples = list(Witness(result.model).samples(SIGN_SAMPLES))
    for factor in factors:
        with precision():
            signs = {sign(value_at(Formula(factor), sample)) for sample in samples}
        require(
            not signs >= {1, -1}, "nonzero", f"lacks {abridged(factor)}, a factor of an eigenvalue"
        )


def require_isochrons(model: Model, inverse: Sequence[Formula], flow: Sequence[Series]) -> None:
    """Check that a projection takes the equations to the reduced flow."""
    ring = flow[0].ring.with_variables(model.unknowns)
    near = Shift(base_point(ring.field, model)).pull_back(ring.generators())
    bindings, claimed = (
        dict(zip(model.unknowns, near, strict=True)),
        [f.expression for f in inverse],
    )
    found = expand_series(ring, [*claimed, *model.right_sides], bindings, real_unknowns(model))
    projection, rates = found[: len(flow)], found[len(flow) :]
    if model.is_map:
        rates = [Series(ring, {**series.parts, 0: {}}, series.order) for series in rates]
    sides = zip(
        dynamics_of(model).left_side(projection, rates), compose(flow, projection), strict=True
    )
    require_zero((a - b for a, b in sides), flow[0].ring.variables, "the projection")


def require_backbone(
    polar: Polar, model: Model, embedding: Sequence[Series], flow: Sequence[Series]
) -> None:
    """Work the backbone curve out afresh, if the result has one."""
    if {"amplitude", "amplitude_of", "backbone"} & {*polar}:
        order = embedding[0].ring.order or 0
        keys = backbone_keys(model, *([s.truncated(order) for s in v] for v in (embedding, flow)))
        fresh = keys.pop("backbone", None)
        named = all(polar.stored.get(key) == name for key, name in keys.items())
        require(named and fresh and "backbone" in polar, "polar", "has the wrong amplitude")
        assert isinstance(fresh, SeriesFormula)
        (claimed,) = read_back(fresh.series.ring, [polar.stored["backbone"]])
        require_zero([claimed - fresh.series.polynomial()], polar.angles, "the backbone curve")


def require_across(model: Model, claimed: str, centre: int) -> None:
    """Check the stability of all eigenvalues but the `centre` that lie on the imaginary axis."""
    if claimed == "undecided":
        return
    import numpy as np

    for sample, enclosed in _jacobians(model):
        matrix = np.array([[complex(entry) for entry in row] for row in enclosed])
        if np.isfinite(matrix).all():
            values, vectors = np.linalg.eig(matrix)
            # Bauer and Fike's bound, on a perturbation that is far above that of rounding.
            error = 1e-12 * np.linalg.norm(matrix) * np.linalg.cond(vectors)
            if claimed == "stable":
                refuted = (values.real > error).any()
            else:
                refuted = (values.real < -error).sum() == len(values) - centre
            require(not refuted, "across", f"is wrong{at_sample(model, sample)}")

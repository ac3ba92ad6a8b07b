"""The keys of a ``lyapunov`` result that are read off its normal form."""

from collections.abc import Sequence
from fractions import Fraction

from dulac.algorithms.analyses.bifurcation import CRITICALITY
from dulac.algorithms.analyses.hopf import Amplitude, HopfCycle, HopfForm
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.numbers.elementary import power as raised
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.numbers.radicals import principal_root
from dulac.cas_backend.numbers.signs import known_sign, real_part
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.commands.manifold.verdict import is_told_from_zero
from dulac.results import Formula


def hopf_keys(
    form: HopfForm, embedding: Sequence[Series], modulus: int | None = None
) -> dict[str, object]:
    """Return the coefficients and the verdict; with a parameter, the crossing and the cycle.

    Residues have no sign, so with a `modulus` there is neither a verdict nor a cycle.
    """
    domain = domain_of(form.ring.field, modulus)

    def text(value: Scalar) -> str:
        return str(domain.lift(value))

    leading = form.coefficients[form.rank - 1] if form.rank and not modulus else None
    decides = leading is not None and is_told_from_zero(leading, "criticality")
    direction = known_sign(leading) if leading is not None and decides else None
    keys: dict[str, object] = {
        "frequency": text(form.frequency),
        "coefficients": [*map(text, form.coefficients)],
        "imaginary": [*map(text, form.imaginary)],
        "criticality": CRITICALITY.get(direction or 0, "undecided"),
    }
    if unfolded := form.ring.variables[2:]:
        speed = real_part(form.crossing)
        cycle = form.cycle(embedding) if decides and is_told_from_zero(speed, "cycle") else None
        keys["crossing"] = text(form.crossing)
        keys["speed"] = text(speed)
        keys["cycle"] = cycle and _CycleTexts(cycle, *unfolded).keys(form.frequency)
    return keys


class _CycleTexts:
    def __init__(self, cycle: HopfCycle, parameter: str) -> None:
        self.cycle, self.parameter = cycle, spell_name(parameter)

    def keys(self, frequency: Scalar) -> dict[str, object]:
        cycle = self.cycle
        shift = [self._term(*cycle.detuning)] if cycle.detuning[0] else []
        return {
            "side": {1: "positive", -1: "negative"}.get(known_sign(cycle.slope) or 0, "undecided"),
            "radius_squared": self._term(frequency.field.one, 2),
            "frequency": join_terms([str(frequency), *shift]),
            "amplitudes": [a and self._amplitude(a) for a in cycle.amplitudes],
        }

    def _term(self, weight: Scalar, power: int) -> str:
        """Write weight·r^power, where r^(2·rank) = slope·μ."""
        slope, exponent = self.cycle.slope, Fraction(power, 2 * self.cycle.rank)
        if exponent.denominator == 1:
            factor = self.parameter + f"**{exponent}" * (exponent > 1)
            return product_text(weight * slope ** int(exponent), [factor], factored=True)
        if not slope.field.is_exact:  # one number, and a root of ±μ
            side = known_sign(slope) or 1
            weight, slope = weight * raised(slope * side, slope.field(exponent)), slope.field(side)
        base = product_text(slope, [self.parameter], factored=True)
        root = f"sqrt({base})" if exponent == Fraction(1, 2) else f"({base})**({exponent})"
        return product_text(weight, [root], factored=True)

    def _amplitude(self, amplitude: Amplitude) -> str:
        """Write √square·r^power so that no sign is needed."""
        if not amplitude.square:
            return "0"
        square, power = amplitude.square, amplitude.power
        if not square.field.is_exact:
            size = raised(square, square.field.one / 2)
            return self._term(size, power)
        if power == self.cycle.rank:
            text = f"sqrt({self._term(square, 2 * power)})"
            return min(_tidied(text), text, key=len)
        rational = square.as_rational()
        # The root is taken in a field of its own, so that the problem's field does not grow.
        root = f"sqrt({square})" if rational is None else principal_root(Field()(rational), 2)
        return _tidied(f"({root})*({self._term(square.field.one, power)})")


def _tidied(text: str) -> str:
    """SymEngine collects the factors, and takes a square number out of its root."""
    return Formula(Formula(text).expression).text

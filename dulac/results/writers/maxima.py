"""A file for Maxima's ``batchload``."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import ClassVar

from dulac.cas_backend.spelling import FUNCTIONS
from dulac.cas_backend.symbolic import Expr, se
from dulac.results.algebraic import coefficients_of, root_parts
from dulac.results.contents import Contents
from dulac.results.formula import Formula
from dulac.results.syntax import BRACKETS, split_factors, split_terms
from dulac.results.writers.script import Dialect

_FUNCTIONS = {"re": "realpart", "im": "imagpart"}
# Those of the system's names that `is_symbolic` would let through.
_OWN_WORDS = """
abs acot acoth acsc acsch airy_ai airy_bi airy_dai airy_dbi alias aload_mac and apply apply1 apply2
args arite array ascii asec asech assoc at atan2 atom base64 batch bc2 belln bern beta bffac bfpsi
bfpsi0 bit_and bit_lsh bit_not bit_or bit_rsh bit_xor block box break cabs carg catch cf charp cint
close coeff col cons copy copy_pts cot coth csc csch csign del demo denom diff disp do dpart draw ed
ef_add ef_at ef_div ef_exp ef_gcd ef_inv ef_l2n ef_l2p ef_log ef_n2l ef_n2p ef_neg ef_p2l ef_p2n
ef_sub elem else erf erfc erfi error euler ev evenp every expon expop ezgcd facts false fib fifth
first fix float floor for from gamma gauss gcd gcdex get gf_add gf_at gf_div gf_exp gf_gcd gf_inv
gf_l2n gf_l2p gf_log gf_n2l gf_n2p gf_neg gf_p2l gf_p2n gf_rat gf_set gf_sub go grind help hipow
hstep ibase ic1 ic2 ident if ifs ilt ind inf infix inrt inv_mod is isqrt join julia kill lambda last
lastn ldisp let lhs li limit linel listp lmax lmin load local lopow lpart lsum lucas map max maybe
min minf minor mkey mod multi_pui nary new next ninth nofix not num numer nusum nzeta obase oddp
ode2 off on op opena openr openw or orbit pade part pfet piece plog pois1 poisz pop power_mod print
prod props psi pui push put pwilt qput quad_qag quit qunit rank rat ratmx ratp read rem reset rest
rhs risch rk room rootsof rot round row rowop rules save scene scopy sec sech set setp sign simp
sixth smake solve some sort split sqfr ssort stdin step strim subst sum tab tenth tex tex1 then
third throw thru time timer tmlin to_cl trace trace2f1 trace_it true trunc und union unsum while
xthru zero_fun zeroa zerob zeta zn_log
"""


def write(result: Contents) -> Iterator[str]:
    return _Maxima(result).script()


class _Maxima(Dialect):
    comment = "/* {} */"
    assignment = "{}: {}$"
    constants: ClassVar[Mapping[str, str]] = {"I": "%i", "pi": "%pi"}
    functions = _FUNCTIONS
    differential_equation = "'diff({function}, {time}) = {right}"
    reserved = FUNCTIONS | frozenset(_OWN_WORDS.split())

    def variable(self, key: str) -> str:
        return f"dulac_{key}" if key in ("error", "values", "time", "options") else key

    def preamble(self) -> Iterator[str]:
        yield "domain: complex$ /* so that powers take their principal values */"
        if self.result.digits:
            yield f"fpprec: {max(self.result.digits, 16)}$"
        model = self.result.model
        for name in sorted(model.complex_parameters & self.spellings.keys()):
            yield f"declare({self.spellings[name]}, complex)$"
        if not self.roots:
            return
        yield "/* Maxima cannot name one root of a polynomial. These names obey the relations of"
        yield "   distinct roots under rat, and root_values says which root each one is. */"
        yield "algebraic: true$"
        values = []
        earlier: dict[str, list[Expr]] = {}
        for (polynomial, index), name in self.roots.items():
            roots = earlier.setdefault(polynomial, [])
            roots.append(se.Symbol(name))
            yield f"declare({name}, complex)$"
            # tellrat solves for the variable that it has met last.
            yield f"ratvars({', '.join(map(str, roots))})$"
            yield f"tellrat({self.translate(Formula(_relation(polynomial, roots)).text)})$"
            real, imaginary = root_parts(polynomial, index)
            values.append(
                f"{name} = {_integer_coefficients(polynomial)[0]}*({real} + ({imaginary})*%i)"
            )
        yield "ratvars()$"
        yield f"{self.fresh('root_values')}: [\n  " + ",\n  ".join(values) + "\n]$"

    def operators(self, text: str) -> str:
        return super().operators(_guarded(text))

    def number(self, text: str) -> str:
        return self.long_decimals(text, lambda x, _: x.replace("e", "b") if "e" in x else f"{x}b0")

    def root(self, polynomial: str, index: int) -> str:
        """tellrat takes only algebraic integers, so the name is that of a multiple of the root."""
        name, leading = super().root(polynomial, index), _integer_coefficients(polynomial)[0]
        return name if leading == 1 else f"({name}/{leading})"

    def root_sum(self, polynomial: str, summand: str) -> str:
        return f"'lsum({summand}, {self.bound}, rootsof({polynomial}, {self.bound}))"


def _guarded(text: str) -> str:
    """Keep Maxima from taking log(u^n) for n*log(u), and exp(u)^r for exp(r*u).

    No option stops it for log(1/u). A positive factor does, and no formula can cancel %gamma.

    >>> _guarded("log(1/a) + log(a/2) + exp(I*a)**b")
    '(log(%gamma*(1/a)) - log(%gamma)) + log(a/2) + ((%gamma*(exp(I*a)))**b/%gamma**b)'
    """

    def guard(match: re.Match[str]) -> str:
        name, inside, exponent = match[1], match[2][1:-1], match[3]
        base = f"{name}({_guarded(inside)})"
        if name == "log" and _may_be_power(inside):
            base = f"(log(%gamma*{base[3:]}) - log(%gamma))"
        if exponent is None:
            return base
        exponent = _guarded(exponent)
        if "exp(" not in base or re.fullmatch(r"\d+|\(-\d+\)", exponent):
            return f"{base}**{exponent}"
        return f"((%gamma*({base}))**{exponent}/%gamma**{exponent})"

    if "log(" not in text and "exp(" not in text:
        return text
    return re.sub(rf"(?<!\w)(\w*+)({BRACKETS})(?:\*\*([\w.]*+(?:{BRACKETS})?))?", guard, text)


def _may_be_power(text: str) -> bool:
    """Tell whether this is one term, and more than names and numbers multiplied together."""
    first, *others = split_terms(text)
    factors = split_factors(first.removeprefix("-"))
    return not others and not all(f.isdigit() or (not s and f.isidentifier()) for s, f in factors)


@lru_cache(maxsize=256)
def _integer_coefficients(polynomial: str) -> tuple[int, ...]:
    coefficients = coefficients_of(polynomial)
    monic = [c / coefficients[0] for c in coefficients]
    common = math.lcm(*(int(c.q) for c in monic))
    return tuple(int(c * common) for c in monic)


def _relation(polynomial: str, roots: list[Expr]) -> Expr:
    """Return the divided difference of the monic polynomial at distinct roots, which is zero."""
    leading, *others = _integer_coefficients(polynomial)
    monic = [1, *(coefficient * leading**k for k, coefficient in enumerate(others))]
    degree = len(monic) - len(roots)
    return se.Add(
        *(
            se.Mul(coefficient, *product)
            for k, coefficient in enumerate(monic[: degree + 1])
            for product in combinations_with_replacement(roots, degree - k)
        )
    )

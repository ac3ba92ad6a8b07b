"""A ring in the parameters and the ideal of a result's coefficients, for Singular.

Numbers go into the ground field, which in Singular can hold either transcendental ones, such as π,
or one algebraic one. Any other algebraic number, and any root of a parameter, is a variable of the
ring, and its relation is among the last generators of the ideal.
"""

import math
import re
from collections.abc import Iterator

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.spelling import join_terms
from dulac.options import NO_IDEAL
from dulac.results.contents import Contents
from dulac.results.formula import Formula
from dulac.results.syntax import split_terms
from dulac.results.writers import layout
from dulac.results.writers.script import Renamer, as_comment, wrapped

# Those of the system's names that `is_symbolic` would let through.
_OWN_WORDS = """
ERROR Float GCD IN LIB NF QQ TRACE Top ZZ alias align and apply betti break char close coef cring
def deg det diff dim div dump echo else eval exit farey fetch fglm find for forif fres gcd gen help
hilb homog hres ideal if imap int jacob janet jet kbase kill kres lead lift link list load lres map
max min minor mod mres mstd mult names ncols not npars nres nrows nvars open or ord par parse
parse_L1 parse_L2 parse_L3 parse_var pause poly prime print proc prune qrds qring quit quot quot1
quote rank read res ring rvar sba short size sres std subst syz test timer trace type var vdim voice
wedge while write
"""


def write(result: Contents) -> Iterator[str]:
    if (ideal := result.ideal()) is None:
        raise InputError(NO_IDEAL)
    if result.digits:
        raise InputError(
            "an ideal needs exact coefficients, and these are decimals; use `digits='exact'`"
        )
    expressions = [Formula(coefficient).expression for coefficient in ideal]
    model = result.model
    field = new_field(result.parameters, model.complex_parameters, model.positive)
    coefficients = [to_scalar(field, expression) for expression in expressions] or [field.zero]
    ring = _Ring(field, result.stored.get("modulus", 0))
    yield f"// The coefficients from dulac {result.kind}.\n"
    yield "// They are those of a map.\n" * model.is_map
    yield "// Denominators are cleared.\n"
    for sentence in layout.assumptions(result):
        yield f"// {as_comment(sentence)}\n"
    for formula in result.stored.get("nonzero", ()):
        yield f"// Assumed not to be zero: {formula.text}\n"
    yield from (line + "\n" for line in ring.declarations())
    yield f"ideal {ring.fresh('coefficients')} ="
    for k, generator in enumerate([*coefficients, *ring.relations]):
        yield f"{',' if k else ''}\n  " + wrapped(ring.numerator(generator), "\n    ")
    yield ";\n"


class _Ring(Renamer):
    reserved = frozenset(_OWN_WORDS.split())

    def __init__(self, field: Field, characteristic: int) -> None:
        self._characteristic = characteristic
        generators = [*field.transcendental, *field.algebraic]
        super().__init__([g.expr.name for g in generators if g.expr.is_Symbol])
        self._names = {g: self._name(g) for g in generators}
        self._by_key = {g.key: name for g, name in self._names.items()}
        numbers = [g for g in generators if g.ball]
        algebraic = [] if characteristic else numbers[:1]  # modulo a prime, a minpoly may factor
        self._ground = [g for g in numbers if not g.relation] or algebraic
        if characteristic >= 2 ** (bits := 29 if self._ground else 31):
            raise InputError(f"Singular takes only a modulus below 2^{bits} here; choose one")
        self._variables = [g for g in generators if g not in self._ground]
        self.relations = [g.relation for g in self._variables if g.relation]

    def _name(self, generator: Generator) -> str:
        if generator.expr.is_Symbol:
            return self.spellings[generator.expr.name]
        return self.fresh(generator.text if generator.text in ("I", "pi") else "w")

    def numerator(self, value: Scalar) -> str:
        """Write the numerator with integer coefficients."""
        polynomial = value.numerator
        text = str(polynomial * math.lcm(*(int(c.q) for c in polynomial.coeffs())))
        if any(key != name for key, name in self._by_key.items()):
            text = re.sub(r"@\d+@|[A-Za-z_]\w*", lambda match: self._by_key[match[0]], text)
        return join_terms(list(split_terms(text)))  # Singular adds a flat sum in quadratic time

    def declarations(self) -> Iterator[str]:
        yield from (f"// {remark}" for remark in self.remarks())
        for generator, name in self._names.items():
            if not generator.expr.is_Symbol and name != generator.text:
                yield f"// {name} stands for {generator.text}"
        if self.relations:
            yield f"// The ideal ends with the relations of such variables: {len(self.relations)}."
        ground = ", ".join([str(self._characteristic), *(self._names[g] for g in self._ground)])
        variables = ", ".join(self._names[g] for g in self._variables) or self.fresh("unused")
        field = f"({ground})" if self._ground else ground
        yield f"ring {self.fresh('R')} = {field}, ({variables}), dp;"
        yield from (f"minpoly = {self.numerator(g.relation)};" for g in self._ground if g.relation)
        yield "short = 0;"

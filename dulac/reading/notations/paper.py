"""dulac's own notation, as it comes from pages and PDFs: comments, labels, and Greek letters."""

import re
from collections import Counter
from collections.abc import Collection
from functools import cache

from dulac.reading.characters import GREEK_NAMES, latin_name, plain_characters
from dulac.reading.functions import FUNCTIONS
from dulac.reading.spans import SOFT_BREAK, Span, brief
from dulac.reading.tokens import NAME, NUMBER

_COMMENT = re.compile(
    r"(?m)#.*|^[ \t]*%(?!(?:i|pi|e)\s*[-+*/^]|\s*\[\s*\d+\s*\.\.|\{[ \t]*$).*"
    # After a formula, % may be a remainder: x % 2, t % T.
    r"|(?<=[ \t;])%++(?!(?:i|pi|e|phi|c|k[12])\b)"
    r"(?=[ \t]*(?:$|[^\W\d]\w*[ \t,:]+\w|[a-zA-Z]{3,})).*"
)
_RULE = re.compile(r"(?m)^[ \t]*(?:-{3,}|={3,}|_{3,}|\*{3,})[ \t]*$")
NUMBER_LABEL = r"\([1-9][0-9]*(?:\.[0-9]+)*[a-z]?\)"
_LABEL = re.compile(r"\((?:(?:[A-Z]\.?)?[0-9][0-9.]*[a-z]?(?:-[0-9]+[a-z]?)?'?|ii+|iv|vii+)\)")
_LEADER = re.compile(rf"(?m)(?<=[\w)'\]])[ \t]*+(?:-{{3,}}+|\.{{3,}}+)[ \t]*+{NUMBER_LABEL}[ \t]*$")
"""An equation's number, with the dashes or dots that lead to it."""
_NUMBERED = re.compile(rf"(?m)^[ \t]*({NUMBER_LABEL}|[1-9][0-9]?\.)[ \t]+(?=\w+(?:'|/d).*=)")
_LAST_GROUP = re.compile(r"(?m)(?<=[\w)'\]}])([,.; \t][ \t;]*+)([(\[][^()\[\]\n]*[)\]])[ \t]*$")
_ASIDE = re.compile(r"(?<=[\w)'\]])(?: {3,}+|[ \t]*\t[ \t]*+| +-- +)([a-zA-Z]{3,})\b(?![('*^/])")
UNIT = r"(?:[kcm]?[mg]|m?[sVA]|sec|min|day|year|rad|k?Hz|[NJWK])(?:\^\(?-?\d\)?)?"
_MEASURE = re.compile(
    rf"(?m)(?:^|[,;]|\bpar )[ \t]*\w+ *= *-?{NUMBER}"
    rf" +((?:1?/)?{UNIT}(?:[ */]{UNIT})*) *(?=[,;]|$)"
)
_DECLARES = re.compile(r"\s*(?:par\w*|init\w*|complex|pairs|angles|delaunay|assume|time|symbol)\s")


def plain(source: Span, known: Collection[str], notices: list[str]) -> Span:
    """Return a text without comments, in plain characters, each statement on the line it had."""
    span = source.rewritten(plain_characters(source.rewritten(_COMMENT.sub("", source.text))))
    if source.first_line:
        _refuse_units(span)
        text = _LEADER.sub("", _RULE.sub(";", span.text))
        span = source.rewritten(without_labels(source.rewritten(text), notices))
    span = source.rewritten(re.sub(r"\\[ \t]*(\n|\Z)", SOFT_BREAK, span.text))
    return source.rewritten(_spell_greek(span, {*known, *FUNCTIONS, "i", "I"}, notices))


def _refuse_units(span: Span) -> None:
    """Refuse ``g = 9.81 m/s^2``, unless m and s are names elsewhere."""
    measures = list(_MEASURE.finditer(span.text))
    names = set(re.findall(NAME, _MEASURE.sub(" ", span.text))) if measures else set()
    for found in measures:
        if not names.issuperset(re.findall(NAME, found[1])):
            cause = f"{found[1]} is ambiguous: a unit, or a factor; delete it, or write * before it"
            raise span.error(cause, found.start(1))


def without_labels(span: Span, notices: list[str]) -> str:
    """Drop a (2) that stands well apart. Refuse other labels and remarks, which may be factors."""
    text = span.text
    counts = cache(lambda: Counter(re.findall(r"\w+", text)))

    def refusal(found: re.Match[str], group: int) -> Exception:
        return span.error(
            f"{brief(found[group])} is ambiguous: the number of an equation or a remark, or a "
            "factor; delete it, or write *",
            found.start(group),
        )

    def before(found: re.Match[str]) -> str:
        """Return the line so far, if a formula stands there."""
        line = text[text.rfind("\n", 0, found.start()) + 1 : found.start()]
        is_formula = "=" in line or line.lstrip()[:1] in ("+", "-")
        is_call = re.split(r"\W", line[-20:])[-1] in (*FUNCTIONS, "then", "else")
        return line if is_formula and not is_call and not _DECLARES.match(line) else ""

    def dropped(found: re.Match[str]) -> str:
        (gap, group), line = found.groups(), before(found)
        if not line or line.count("(") > line.count(")") or line.count("[") > line.count("]"):
            return found[0]
        is_apart = len(gap) > 2 or bool(gap.strip(" "))
        if is_apart and re.fullmatch(NUMBER_LABEL, group):
            notices.append("a number in brackets at the end of a line is read as its label")
            return ""
        words = group[1:-1].split()
        is_remark = all(map(str.isalpha, words)) and any(
            len(word) > 2 and counts()[word] == 1 and word not in (*GREEK_NAMES, *FUNCTIONS)
            for word in words
        )
        if is_apart or is_remark or _LABEL.fullmatch(group) or re.search("[<>]", group):
            raise refusal(found, 2)
        return found[0]

    if numbered := _NUMBERED.search(text):
        raise refusal(numbered, 1)
    for aside in _ASIDE.finditer(text):
        if aside[1] not in (*GREEK_NAMES, *FUNCTIONS) and before(aside):
            raise refusal(aside, 1)
    return _LAST_GROUP.sub(dropped, text)


def _spell_greek(span: Span, known: Collection[str], notices: list[str]) -> str:
    """Spell Greek letters in Latin ones. ``μx`` is a product if x is `known` or stands alone.

    >>> _spell_greek(Span.of("dθ/dτ = μθ + cos(ωτ) + ρm", ""), {"cos"}, [])
    'dtheta/dtau = mu theta + cos(omega tau) + rhom'
    """
    text = span.text
    if text.isascii():
        return text
    words = set(re.findall(NAME, text))
    alone = {*words, *known, *re.findall(r"\bd(\w+)\s*/\s*d", text)}
    declared = set(re.findall(r"(?m)(?:^|[,;]|\bpar\w*)[ \t]*(\w+)[ \t]*=", text))
    for line in re.findall(r"(?m)^[ \t]*(?:par\w*|complex)[ \t].*", text):
        declared.update(re.findall(rf"(?<=[\s,])({NAME})\s*(?=[,=]|$)", line))
    differentials = {
        *re.findall(r"/\s*(d\w+)", text),
        *re.findall(r"\b(d\w+)(?:\(\w+\))?\s*/\s*d", text),
    }
    spelled: dict[str, str] = {}

    def spell(found: re.Match[str]) -> str:
        name = found[0]
        if name not in spelled:
            is_whole = name in declared or name in differentials or latin_name(name) in known
            spelled[name] = latin_name(name) if is_whole or name[0] == "Δ" else split(found)
        if " " in spelled[name] and re.search(
            r"\^-?$", text[max(0, found.start() - 2) : found.start()]
        ):
            first, rest = spelled[name].split(" ", 1)
            raise span.error(
                f"the exponent {name} is ambiguous; write ^({first}*{rest}), or ^({first})*{rest}",
                found.start(),
            )
        return spelled[name]

    def split(found: re.Match[str]) -> str:
        name = found[0]
        factors = re.findall(r"[Α-ωϖ][0-9]*(?:_\w+)?|[^Α-ωϖ]+", name)
        if len(factors) == 1:
            return latin_name(name)
        greek = [f for f in factors if latin_name(f) != f]
        factors = [part for f in factors for part in ([f] if f in alone or f in greek else f)]
        product = "*".join(map(latin_name, factors))
        if all(factor in greek or factor in alone for factor in factors):
            notices.append(f"{name} is read as the product {product}")
            return product.replace("*", " ")
        if len(greek) > 1 or any(f in alone or latin_name(f) in alone for f in factors):
            raise span.error(
                f"{name} is ambiguous: the product {product}, or one name; "
                f"write *, or declare it with a line 'par {name}'",
                found.start(),
            )
        notices.append(f"{name} is read as one name, {latin_name(name)}")
        return latin_name(name)

    return re.sub(NAME, lambda found: found[0] if found[0].isascii() else spell(found), text)

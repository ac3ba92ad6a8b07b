"""Rewriting ``dx/dt``, ``d^2x/dt^2``, ``d/dt(x)`` and ``x(t)'`` with primes."""

import re
from collections.abc import Collection

from dulac.reading import limits
from dulac.reading.characters import GREEK_NAMES
from dulac.reading.functions import FUNCTIONS
from dulac.reading.spans import Span, brief
from dulac.reading.tokens import DERIVATIVE, NAME, QUOTED

_MOST_NESTED = 10
"""Each level of d/dt(d/dt(…)) is one pass over the text, and nobody writes more."""
_HINT = re.compile(r"/\s*[dD]")
_QUOTIENT = re.compile(
    rf"(?<![^\W\d])(?<![^\W\d]\d)(?<!_)[dD](?:(?:\^|\*\*)?(?P<order>[0-9]{{1,6}}))?\s?"
    rf"(?:(?P<name>{NAME}'*)(?P<argument>\((?:[^()]|\([^()]{{0,200}}\)){{1,200}}\))?|\((?P<inner>(?:[^()]|\([^()]{{0,200}}\)){{1,200}})\))?"
    rf"\s*/\s*[dD] ?(?P<time>{NAME})(?:(?:\^|\*\*)(?P<power>[0-9]{{1,6}}))?"
)
_OPERAND = re.compile(rf"\s*(?:({NAME}'*)(?![\w'])(\s*\()?|(?=\())")


def with_primes(
    spans: list[Span], declared: Collection[str], likely_time: str
) -> tuple[list[Span], str | None]:
    """Return the statements with primes, each as long as it was, and the variable they name."""
    found = [list(_QUOTIENT.finditer(s.text)) if _HINT.search(s.text) else [] for s in spans]
    time = None
    rewritten = list(spans)
    if any(found):
        text = "\n".join(span.text for span in spans)
        primed = set(re.findall(rf"\b({NAME})'", text))
        names = {*declared, *primed, *re.findall(rf"(?m)^({NAME})\s*=", text)}
        words = set(re.findall(NAME, text))
        leading = {_parts(f[0])[1] for f in found if f and not f[0].start()}
        for k, span in enumerate(spans):
            pieces, end = [], 0
            for quotient in found[k]:
                variable = _parts(quotient)[1]
                expected = variable == likely_time or variable in leading
                if quotient.start() < end or not _is_derivative(quotient, names, words, expected):
                    continue
                if time and variable != time and (variable.lower(), time.lower()) != ("t", "t"):
                    raise span.error(
                        f"derivatives in both {time} and {variable}: dulac reads ordinary "
                        f"differential equations; for a quotient write .../(d{variable})",
                        quotient.start(),
                    )
                time = time or variable
                new, after = _primed(span, quotient)
                pieces += [span.text[end : quotient.start()], new.ljust(after - quotient.start())]
                end = after
            rewritten[k] = span._replace(text="".join(pieces) + span.text[end:])
    return [_primes_on_names(span, time or likely_time) for span in rewritten], time


def _parts(quotient: re.Match[str]) -> tuple[int, str]:
    """Return the order and the variable. A PDF gives d2x/dt2."""
    order, time = quotient["order"] or "1", quotient["time"]
    if quotient["order"] and not quotient["power"]:
        time = time.removesuffix(order)
    return int(order), time


def _is_derivative(
    quotient: re.Match[str], names: Collection[str], words: Collection[str], expected: bool
) -> bool:
    """Tell a derivative from a quotient of names that begin with d."""
    name, time = quotient["name"], _parts(quotient)[1]
    top, bottom = (part.strip() for part in quotient[0].rsplit("/", 1))
    if (top in names and name) or bottom.partition("^")[0] in names:
        return top not in names and (not quotient.start() or (expected and name in words))
    if (top[0] != bottom[0] and top[0] == "D") or (top[1:].isdigit() and not expected):
        return False
    on_left = quotient.string.find("=", quotient.end(), quotient.end() + 10_000) >= 0
    if expected:
        return on_left or name is None or name.rstrip("'") in words or time == "t"
    if len(time) > 1 and time not in GREEK_NAMES:
        return False
    if not (name or quotient["inner"] or _OPERAND.match(quotient.string, quotient.end())):
        return False
    return top[0] == bottom[0] == "d" and (name is None or name.rstrip("'") in words or on_left)


def _primed(span: Span, quotient: re.Match[str]) -> tuple[str, int]:
    """Return the derivative with primes, and where its old spelling ends."""
    order, time = _parts(quotient)
    power = quotient["power"] or quotient["time"].removeprefix(time) or "1"
    if int(power) != order or not order:
        raise span.error(
            f"the orders in {brief(quotient[0])} differ; write d^2x/d{time}^2, or (dx/d{time})^2",
            quotient.start(),
        )
    if order > limits.DERIVATIVE:
        raise span.error(limits.past("the order", order, limits.DERIVATIVE), quotient.start())
    name, inner, end = quotient["name"], quotient["inner"], quotient.end()
    if name and (argument := quotient["argument"]) and argument[1:-1].strip() != time:
        inner = name + argument
    if inner:
        return f" ({inner})" + "'" * order, end
    if not name:
        operand = _OPERAND.match(span.text, end)
        applied = operand and operand[2] and not span.text.startswith(f"{time})", operand.end())
        if not operand or applied or operand[1] in FUNCTIONS or _has_power(span, operand.end()):
            raise span.error(f"put what d/d{time} applies to in brackets", quotient.start())
        if not operand[1]:
            return (DERIVATIVE * order).rjust(operand.end() - quotient.start()), operand.end()
        name, end = operand[1], operand.end(1)
    # The space keeps a number before it apart: 2 e1' is not 2e1'.
    return f" {name}" + "'" * order, end


def _has_power(span: Span, end: int) -> bool:
    return span.text[end : end + 5].lstrip().startswith(("^", "**"))


def _primes_on_names(span: Span, time: str) -> Span:
    """Move the primes of ``x(t)'``, ``(x)'``, ``((x(t))')'`` and ``∂(x)`` onto the name."""
    if ")'" not in span.text and DERIVATIVE not in span.text:
        return span
    name = rf"(?P<name>{QUOTED}|{NAME})(?P<own>'*)"
    applied = re.compile(rf"(?<![\w']){name}\s*\(\s*{time}\s*\)(?P<primes>'+)")
    bracketed = re.compile(rf"(?<![\w'])\(\s*{name}(?:\s*\(\s*{time}\s*\))?\s*\)(?P<primes>'+)")

    operator = re.compile(rf"(?P<primes>{DERIVATIVE}+)\(\s*{name}(?:\s*\(\s*{time}\s*\))?\s*\)")

    def moved(found: re.Match[str]) -> str:
        if found["name"] in (*FUNCTIONS, time):
            return found[0]
        return (found["name"] + found["own"] + "'" * len(found["primes"])).rjust(len(found[0]))

    text = operator.sub(moved, span.text)
    for _ in range(_MOST_NESTED):
        text, before = applied.sub(moved, bracketed.sub(moved, text)), text
        if text == before:
            break
    return span._replace(text=text)

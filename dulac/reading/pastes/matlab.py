"""Numerical MATLAB: ``du(2) = -u(1).^3;``, ``du = [u(2); -u(1)];`` and ``f = @(t, u) [...]``."""

import re

from dulac.reading.pastes.common import blanked, split
from dulac.reading.spans import SOFT_BREAK, Span, brief
from dulac.reading.tokens import NAME

_INDEXED = re.compile(rf"(?<!\w)({NAME})[(\[]\s*(\d{{1,9}})\s*(?:,\s*[1:]\s*)?[)\]]")
_HEADER = re.compile(r"(?m)^[ \t]*function\s+\[?(\w+)\]?\s*=\s*\w+\s*\(\s*([\w~]+)\s*,\s*(\w+).*")
_HANDLE = re.compile(r"(?:\b\w+\s*=\s*)?@\(\s*([\w~]+)\s*,\s*(\w+)[\w\s,]*\)")
_VECTOR = re.compile(r"(?<!\w)(\w+)\s*=\s*\[([^\[\]]*)\]\.?'?")
_TOWER = re.compile(r"\^\s*-?(?:[\w.]+|\([^()]*\))\s*\^")


def plain_operators(text: str) -> str:
    """Remove comments, continuation marks and the dots of ``.*``, ``./`` and ``.^``."""
    text = re.sub(r"%.*", "", text)
    text = re.sub(r"\.\.\..*\n", SOFT_BREAK, text).replace("~=", "!=")
    return re.sub(r"(?<![\w.])([\d.]+)[ij]\b", r"(\1*%i)", re.sub(r"\.(?=[*/^])", "", text))


def translate(source: Span, program: str, notices: list[str]) -> str:
    """Name the components u1, u2, … and give each its equation."""
    text = plain_operators(source.text)
    shown = Span.of(text, source.origin, source.first_line)
    if tower := _TOWER.search(text):
        cause = "a^b^c is (a^b)^c to MATLAB and a^(b^c) on paper; add the brackets"
        raise shown.error(cause, tower.end() - 1)
    rate, time, state = "", "~", ""
    if header := _HEADER.search(text):
        rate, time, state = header.groups()
    elif handle := _HANDLE.search(text):
        (time, state), rate = handle.groups(), f"d{handle[2]}"
        text = f"{text[: handle.start()]}{rate} = {text[handle.end() :]}"
    indexed = dict.fromkeys(name for name, _ in _INDEXED.findall(text))
    for name in indexed:
        for candidate in (f"d{name}", f"d{name}dt", f"{name}dot", f"{name}_dot", f"{name}p"):
            if not rate and re.search(rf"\b{candidate}\s*(?:[(\[][^=\n]*)?=", text):
                rate, state = candidate, name
    if not rate:
        if re.search(r"\w'|/d", text) or "=" not in text:
            return text  # our own notation, with MATLAB's operators
        raise shown.error("no differential equation; write du(1) = u(2) as u1' = u2")
    if transposed := re.search(r"(?<![\].])'", text):
        raise shown.error(
            f"' transposes; write the equations as {state}1' = ...", transposed.start()
        )
    text = blanked(r"(?m)^[ \t]*(?:function\b.*|end\b;?|global\b.*)", text)
    text = blanked(rf"\b{rate}\s*=\s*(?:zeros\s*\([^;\n]*\)|{rate}\(:\))", text)
    text = _VECTOR.sub(lambda found: _components(found, rate, shown), text)
    used = {int(index) for name, index in _INDEXED.findall(text) if name == state}
    given = {int(index) for name, index in _INDEXED.findall(text) if name == rate}
    arrays = {state, *re.findall(rf"\b({NAME})\(1\)\s*=", text), *_further_arguments(source.text)}

    def component(found: re.Match[str]) -> str:
        if found[1] == rate:
            return f"{state}{int(found[2])}'"
        return f"{found[1]}{int(found[2])}" if found[1] in arrays else found[0]

    text = re.sub(rf"\b{rate}(?=\s*=)", f"{state}'", _INDEXED.sub(component, text))
    text = re.sub(r"\bI\b", "Symbol('I')", text)
    if missing := sorted(used - given):
        ours = brief(" ".join(text.split()).strip("; "), 200)
        raise shown.error(
            f"{state}({missing[0]}) has no equation; add {rate}({missing[0]}) = ... "
            f"In our form this reads: {ours}"
        )
    return text if time == "~" else f"{text}\ntime {time}"


def _further_arguments(text: str) -> list[str]:
    """Return the arguments after time and state, such as a vector p of parameters."""
    found = re.search(r"(?:function\b[^(\n]*|@)\(([\w\s,~]*)\)", text)
    return re.findall(NAME, found[1]) if found else []


def _components(vector: re.Match[str], rate: str, source: Span) -> str:
    """Write ``du = [a; b]`` as ``du(1) = a; du(2) = b``."""
    written, count = [], 0
    for piece in split(vector[2], ";,\n"):
        entry = piece.lstrip(";,\n")
        written.append("\n" * piece.startswith("\n"))
        flat = entry
        for _ in range(20):
            flat = re.sub(r"\([^()]*\)", "0", flat)
        if re.search(r"\w\s+[-+]?[\w.]", flat):
            raise source.error(
                f"in [{brief(entry.strip())}] a space may part two entries; "
                "put ; between entries, and a space on both sides of + and -"
            )
        if entry.strip():
            count += 1
            written.append(f"{vector[1]}({count}) = {entry};")
    return "".join(written)

"""The programs that write a derivative as a call: Maple, Maxima, SymPy and symbolic MATLAB."""

import re

from dulac.reading import limits
from dulac.reading.pastes.common import blanked, check_depth, split, statements, without_comments
from dulac.reading.pastes.matlab import plain_operators
from dulac.reading.spans import Span, brief
from dulac.reading.tokens import EULER, NAME, PI

_CALL = re.compile(rf"(\.?(?<!\w){NAME}\s*)?\(|\)")
_WORD = re.compile(rf"""Symbol\(['"]\w+['"]\)|(?<![\w%.]){NAME}""")
_PREAMBLE = (
    r"(?m)^[ \t]*(?:from\s+[\w.]+\s+import\s+(?:\([^()]*\)|.*)|import\s.*|syms\s.*"
    r"|restart\b\s*[:;]?|(?:with|depends|load|kill|init_printing)\s*\([^;:$\n]*[;:$]?)"
)
_DECLARATION = re.compile(
    r"""(?m)^[ \t]*\(?([\w, ]+?),?\)?[ \t]*=[ \t]*(symbols|Symbol|Function)"""
    r"""\(\s*r?['"]([^'"]*)['"]([^()]*)\)(?:\((\w+)\))?[ \t]*$"""
)
_OPERATOR = re.compile(r"\(D@@(\d{1,3})\)\((\w+)\)|\(D\((\w+'*)\)\)(?=\()|\bD\((\w+'*)\)(?=[()])")


def translate(source: Span, program: str, notices: list[str]) -> str:
    """Translate; `program` decides which names are constants."""
    text = plain_operators(source.text) if program == "MATLAB" else source.text
    text = blanked(_PREAMBLE, without_comments(text, "/*", "*/"))
    text = re.sub(r"'(?=diff\b)|\b(?:sympy|sp|sym|smp|np|numpy|math)\.(?=\w)", "", text)
    renamed = {"Maple": {"Pi": PI}, "SymPy": {"lamda": "lambda"}}.get(program, {})
    ordinary = {"Maxima": ("I", "i", "e", "pi"), "MATLAB": ("I",)}.get(program, ("i",))
    renamed |= {name: f"Symbol('{name}')" for name in ordinary}
    declarations: list[str] = []
    if program == "SymPy":
        if not re.search(r"\bE\(", text):
            renamed["E"] = EULER
        text = _DECLARATION.sub(lambda found: _declare(found, renamed, declarations), text)
        text = re.sub(r"""Function\(['"](\w+)['"]\)""", r"\1", text).replace("S.Half", "(1/2)")
        text = re.sub(r"(?<![\w.])([\d.]+)j\b", r"(\1*%i)", text).replace("\\\n", "\v")
        if renamed.get("E") == EULER and re.search(r"(?<!['\"])\bE\b", text):
            notices.append("E is read as Euler's number, as in SymPy; Symbol('E') is a name")
    elif program != "MATLAB":
        text = re.sub(r"(?m):[ \t]*$|\$(?![ \t]*\d[ \t]*[)\]])", ";", text)
        if program == "Maple":
            text = re.sub(r":(?![=\-])", ";", text)
        if text.rstrip().endswith(";"):  # then a line end ends nothing
            text = re.sub(r"(?<=[^;\s])[ \t]*\n(?=\s*[-+*/^])", "\v", text)
        text = re.sub(rf"\b({NAME})\s*:=\s*\(?([\w, ]+)\)?\s*->", r"\1(\2) =", text)
        text = re.sub(rf"\b({NAME})\[(\d+)\]", r"\1\2", text)
        for _ in range(5):
            text = _OPERATOR.sub(_primed, text)
    text = _WORD.sub(lambda found: renamed.get(found[0], found[0]), text)
    source = Span.of(text, source.origin, source.first_line)
    times = set(re.findall(rf"\w'+\(({NAME})\)", text))
    text = re.sub(r"/\s*([dD]\w+)\b(?![('])", r"/(\1)", _with_primes(source, times))
    return "\n".join([statements(text, times, source), *declarations])


def _primed(found: re.Match[str]) -> str:
    return found[2] + "'" * int(found[1]) if found[1] else f"{found[3] or found[4]}'"


def _declare(found: re.Match[str], renamed: dict[str, str], lines: list[str]) -> str:
    """Take in a line such as ``a, b = symbols('a b', positive=True)``."""
    variables = found[1].replace(",", " ").split()
    names = found[3].replace(",", " ").split()
    if len(names) != len(variables) or not all(name.isidentifier() for name in names):
        names = variables
    flags = set(re.findall(r"\b([a-z]+)\s*=\s*True", found[4].replace("imaginary", "complex")))
    is_function = found[2] == "Function" or "Function" in found[4]
    for variable, name in zip(variables, names, strict=True):
        quoted = f"Symbol('{name}')"
        renamed[variable] = quoted if name in ("I", "i", "pi", "e") else name
        if not is_function:
            properties = flags - {"complex"} if "real" in flags else flags
            lines.append(f"symbol {quoted} {' '.join(sorted(properties))}")
    return "\n" * found[0].count("\n")


def _with_primes(source: Span, times: set[str]) -> str:
    """Rewrite calls from the inside out."""
    text, done = source.text, 0
    levels: list[tuple[str, list[str]]] = [("", [])]
    for mark in _CALL.finditer(text):
        levels[-1][1].append(text[done : mark.start()])
        done = mark.end()
        if mark[0] != ")":
            levels.append((mark[1] or "", []))
            check_depth(len(levels) - 1, source, mark.start())
        elif len(levels) == 1:
            raise source.error("unexpected ')': no bracket is open", mark.start())
        else:
            head, pieces = levels.pop()
            try:
                levels[-1][1].append(_call(head, "".join(pieces), times))
            except ValueError:
                raise source.error(
                    f"{brief(head.strip())}(...) is not understood; write a derivative as x' or "
                    "x'', and an equation as left = right",
                    mark.start(),
                ) from None
    return "(".join(_unclosed(levels)) + text[done:]


def _unclosed(levels: list[tuple[str, list[str]]]) -> list[str]:
    """Put back the brackets that stayed open, for the parser to point at."""
    heads = [head for head, _ in levels[1:]]
    return ["".join(pieces) + head for (_, pieces), head in zip(levels, [*heads, ""], strict=True)]


def _call(head: str, inside: str, times: set[str]) -> str:
    name = head.strip()
    if name not in ("diff", "Diff", "Derivative", ".diff", "Eq", "S", "Piecewise", "arctan"):
        return f"{head}({inside})"
    arguments = [part.removeprefix(",") for part in split(inside, ",")]
    if name == "Eq":
        left, right = [*arguments, "0"] if len(arguments) == 1 else arguments
        return f"{left} == {right}"
    if name == "Piecewise":
        *branches, (last, always) = ([*split(pair.strip()[1:-1], ",")] for pair in arguments)
        if always.strip(", ") != "True":
            raise ValueError
        opened = [f"if({condition[1:]}, {value}, " for value, condition in branches]
        return f"{''.join(opened)}({last}){')' * len(opened)}"
    if name == "S":
        return f"({inside})" if inside.strip().isdigit() and int(inside) else f"{head}({inside})"
    if name == "arctan":
        return f"{'atan2' if len(arguments) == 2 else name}({inside})"
    if name == ".diff":
        return _primes(inside, times)
    return f"({arguments[0]}){_primes(','.join(arguments[1:]), times)}"


def _primes(variables: str, times: set[str]) -> str:
    """Count ``t, t``, ``t, 2``, ``(t, 2)``, ``t$2`` or, as in MATLAB, just ``2``."""
    counts: list[int] = []
    for word in re.findall(r"[^\s,$()\[\]]+", variables):
        if word.isidentifier():
            times.add(word)
            counts.append(1)
        else:
            counts[-1:] = [int(word)]
    if not all(0 < count <= limits.DERIVATIVE for count in counts):
        raise ValueError
    return "'" * (sum(counts) or 1)

"""The rules of each program's language, as tables: signs, precedence, constants and functions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from dulac.reading.characters import GREEK_NAMES
from dulac.reading.tokens import EULER, IMAGINARY_UNIT, PI

ASSIGN, ARROW, TIMES_BY_SPACE = ":=", "→", " "
ASSIGNMENT, SIGN, COEFFICIENT, POWER = 3, 25, 27, 30
"""Levels of precedence. SIGN is that of the minus in -u; COEFFICIENT, of Julia's 2u."""
RELATIONS = ("==", "!=", "<", "<=", ">", ">=")
_LEVELS = {
    ";": 1,
    ",": 2,
    ASSIGN: ASSIGNMENT,
    ARROW: 5,
    "|": 6,
    "&": 7,
    "..": 9,
    "$": 9,
    "^": POWER,
}
_LEVELS |= dict.fromkeys(RELATIONS, 8) | {"+": 10, "-": 10, "*": 20, "/": 20}

# {0} stands for the first argument, in brackets unless it is a name or a number.
_REAL_CUBE_ROOT = "if({0} < 0, -cbrt(-{0}), cbrt({0}))"
_HALF_AT_ZERO = "if({0} == 0, 1/2, heav({0}))"
_NUMERICAL = {"real/1": "re({0})", "imag/1": "im({0})"}
_NUMERICAL |= {"log1p/1": "log(1 + {0})", "expm1/1": "(exp({0}) - 1)"}

Rewrites = Mapping[str, str | Callable[[re.Match[str]], str]]


@dataclass(frozen=True, eq=False)
class Language:
    """What sets one program's text apart from another's."""

    name: str
    comments: str = "(?!)"
    rewrites: Rewrites = field(default_factory=dict)
    """Patterns and their replacements, which bring rare forms to common ones."""
    signs: Mapping[str, str] = field(default_factory=dict)
    """Its own operators, and the common ones that they mean."""
    levels: Mapping[str, int] = field(default_factory=_LEVELS.copy)
    negation: int = SIGN
    from_left: bool = False
    """Whether a^b^c is (a^b)^c, and a < b < c is (a < b) < c."""
    constants: Mapping[str, str] = field(default_factory=dict)
    functions: Mapping[str, str] = field(default_factory=dict)
    """By name and number of arguments; beyond dulac's own, which keep their names."""
    foreign: str = "(?!)"
    """Words that are another program's, and so are likelier a slip than a name."""
    solvers: str = "(?!)"
    """The functions that are given equations to solve."""
    output: str = "(?!)"
    """How the statements begin that only print or draw."""
    first_index: int = 1
    is_numerical: bool = False
    """Whether a function of time and state may give the right-hand sides."""


def _named_character(found: re.Match[str]) -> str:
    """Write Mathematica's \\[Omega] as omega, and \\[CurlyPhi] as another name than \\[Phi]."""
    name, letter = found[1], found[1].removeprefix("Curly")
    signs = {"Pi": " Pi ", "ImaginaryI": " I ", "ExponentialE": " E ", "Equal": "==", "Rule": "->"}
    signs |= {"Prime": "'", "Times": "*", "IndentingNewLine": " "}
    greek = letter.removeprefix("Capital") if name.startswith("Capital") else letter.lower()
    is_second = name != letter and f"\\[{letter}]" in found.string
    return signs.get(name, "var" * is_second + greek if greek in GREEK_NAMES else found[0])


XPPAUT = Language(
    "XPPAUT",
    signs={"**": "^"},
    levels={",": 2, "+": 10, "-": 10, "|": 10, "*": 20, "/": 20, "&": 20}
    | dict.fromkeys(("^", *RELATIONS), POWER),
    negation=20,
    from_left=True,
    constants={"pi": PI},
    is_numerical=True,
)
MATHEMATICA = Language(
    "Mathematica",
    comments=r"\(\*(?s:.*?)(?:\*\)|\Z)",
    rewrites={
        r"\\\[(\w+)\]": _named_character,
        r"(?m)^[ \t]*Clear(?:All)?\[[^]\n]*\]": "",
        r"(?<=[\d.])`+[\d.]*|(?<=\w)_(?!\w)": "",
        r"\bO\[([^][,]*)\]\^(\d+|\([^()]*\))": r"O[(\1)^\2]",
    },
    signs={"=": ASSIGN, "->": "==", "&&": "&", "||": "|"},
    levels=_LEVELS | {TIMES_BY_SPACE: 20},
    constants={"I": IMAGINARY_UNIT, "E": EULER, "Pi": PI, "Degree": f"({PI}/180)"},
    functions={
        "Log/2": "log({1}, {0})",
        "ArcTan/2": "atan2({1}, {0})",
        "Power/2": "pow({0}, {1})",
        "CubeRoot/1": _REAL_CUBE_ROOT,
        "UnitStep/1": "heav({0})",
        "HeavisideTheta/1": "heav({0})",
        "If/3": "if({0}, {1}, {2})",
    },
    solvers="N?DSolve(?:Value)?",
    output=r"(?:\w*Plot(?:3D)?|Show|Print)\[",
)
MAPLE = Language(
    "Maple",
    comments=r"\(\*(?s:.*?)(?:\*\)|\Z)",
    rewrites={
        r"\brestart\b|\bwith\(\w+\)": "",
        ":(?![=-])": ";",
        r"\blog\[(2|10)\]": r"log\1",
    },
    signs={
        "=": "==",
        "==": "",
        "<>": "!=",
        "->": ARROW,
        "**": "^",
        "@@": "^",
        "and": "&",
        "or": "|",
    },
    levels=_LEVELS | {TIMES_BY_SPACE: 20, "union": 4},
    constants={"I": IMAGINARY_UNIT, "Pi": PI},
    functions={
        "arctan/2": "atan2({0}, {1})",
        "arccot/1": f"({PI}/2 - atan({{0}}))",
        "signum/1": "sign({0})",
        "Re/1": "re({0})",
        "Im/1": "im({0})",
        **{f"Bessel{kind}/2": f"bessel{kind.lower()}({{0}}, {{1}})" for kind in "JYIK"},
    },
    foreign="pi|sign|acot",
    output=r"(?:(?:ode)?plot|display|print|odeadvisor)\(",
    solvers="dsolve",
)
MAXIMA = Language(
    "Maxima",
    comments=r"/\*(?s:.*?)(?:\*/|\Z)",
    rewrites={
        r"'(?=diff\b)|\b(?:load|kill|depends)\s*\([^()]*\)": "",
        r"\$": ";",
        r"(?<=\w)\s*:=": "≔",  # only a function is defined so
        r"(?<=\()%(?=\s*,)": "[]",  # the last equation or solution, which is stated already
        r"%c\b": "C0",
        r"%k(?=[12]\b)": "C",
    },
    signs={":": ASSIGN, "=": "==", "==": "", "**": "^", "and": "&", "or": "|"},
    constants={"%i": IMAGINARY_UNIT, "%e": EULER, "%pi": PI, "%phi": "((1 + sqrt(5))/2)"},
    functions={
        "signum/1": "sign({0})",
        "realpart/1": "re({0})",
        "imagpart/1": "im({0})",
        "cabs/1": "abs({0})",
        "unit_step/1": "({0} > 0)",
        **{f"bessel_{kind}/2": f"bessel{kind}({{0}}, {{1}})" for kind in "jyik"},
    },
    foreign=r"pi|Pi|sign|arc(?:sin|cos|tan|cot|sec|csc)h?",
    solvers="ode2|desolve",
    output=r"(?:(?:wx)?(?:plot|draw)[23]d|print|display)\(",
)
_MATLAB_SETTING = r"\s*'(?i:RelTol|AbsTol|MaxStep|InitialStep|Refine|Stats)'\s*,[^,()]+"
MATLAB = Language(
    "MATLAB",
    comments=r"(?m:^[ \t]*%\{[ \t]*$(?s:.*?)(?:^[ \t]*%\}[ \t]*$|\Z))|%.*",
    rewrites={
        r"\.\.\..*\n": "\v",
        r"(?m)(?:^|(?<=;))[ \t]*(?:clear|clc|close)\b[ \w]*(?=[;,]|$)": "",
        r"(?<![\w.])([\d.]+(?:e[-+]?\d+)?)[ij]\b": rf"(\1*{IMAGINARY_UNIT})",
        rf"\bodeset\((?:{_MATLAB_SETTING}(?:,|(?=\))))*+\)": "[]",
        r"\bodeset\([^()]*\)": "odeset",  # which no solver is given without a refusal
        r"\.(?=[*/^'])|\(:\)|,\s*:(?=\))|@(?=\w)": "",
        r"(?<=[(,\s])~(?=\s*[,)])": "_",
        r"@\s*(\([\w\s,]*\))": rf"\1{ARROW}",
    },
    signs={"=": ASSIGN, "~=": "!=", "&&": "&", "||": "|", ":": ".."},
    from_left=True,
    constants={"pi": PI} | dict.fromkeys(("i", "j", IMAGINARY_UNIT), IMAGINARY_UNIT),
    functions=_NUMERICAL
    | {"heaviside/1": _HALF_AT_ZERO, "power/2": "pow({0}, {1})"}
    | {f"{name}d/1": f"{name}({PI}*{{0}}/180)" for name in ("sin", "cos", "tan")},
    solvers="dsolve",
    output=r"(?:(?:f|ez|sub)?plot3?|semilog[xy]|loglog|title|[xyz](?:label|lim)|legend|figure|axis"
    r"|disp|fprintf|pretty)\(|(?:hold|grid|box|axis|format) +[a-z]+\b(?! *=)|figure\b(?! *=)",
    is_numerical=True,
)


def _import(found: re.Match[str]) -> str:
    """Drop an import, unless it gives a function another name."""
    renames = re.match(r"(?s)\s*from\s+(?:numpy|math|sympy)\b.*\bas\b", found[0])
    return found[0] if renames else "\n" * found[0].count("\n")


_PYTHON_OUTPUT = r"(?:p?print|display|init_printing|plot)\(|(?:plt|fig|ax\w*)(?:\[[\d, ]+\])*\."
_PYTHON: Rewrites = {
    r"(?m)^[ \t]*(?:from\s+[\w.]+\s+import\s+(?:\([^()]*\)|.*)|import\s.*)": _import,
    r"(?m)^if __name__ *==.*:|^%matplotlib.*": "nothing",
    r"""(?<=\w)\[(['"])(\w+)\1\]""": r".\2",
    r"(?<![\w.])\d+(?:_\d+)+": lambda found: found[0].replace("_", ""),
    r"\b(?:sympy|sp|sym|smp|np|numpy|math|scipy\.\w+|integrate)\.(?!e\b)(?=\w)|\[:\]": "",
    r"\b(?:np|numpy|math)\.e\b": "exp(1)",
    r"\\\n": "\v",
    r"(?<![\w.])([\d.]+(?:e[-+]?\d+)?)j\b": r"(\1*sqrt(-1))",
    r"\blambda\s([\w\s,]*):": rf"(\1){ARROW}",
    r"\bS\.Half\b": "(1/2)",
}
_DOCSTRINGS = r'"""(?s:.*?)(?:"""|\Z)|' + r"'''(?s:.*?)(?:'''|\Z)"
SYMPY = Language(
    "SymPy",
    comments=_DOCSTRINGS,
    rewrites=_PYTHON,
    signs={"=": ASSIGN, ":": "==", "**": "^"},
    constants={"I": IMAGINARY_UNIT, "E": EULER, "pi": PI, "True": "1", "False": "0"},
    functions={"Heaviside/1": _HALF_AT_ZERO, "Pow/2": "pow({0}, {1})"},
    solvers="dsolve",
    output=_PYTHON_OUTPUT,
    first_index=0,
)
SCIPY = Language(
    "SciPy",
    comments=_DOCSTRINGS,
    rewrites=_PYTHON,
    signs={"=": ASSIGN, "**": "^", "^": "xor"},
    constants={"pi": PI},
    functions=_NUMERICAL
    | {
        "cbrt/1": _REAL_CUBE_ROOT,
        "square/1": "({0}^2)",
        "arctan2/2": "atan2({0}, {1})",
        "heaviside/2": "if({0} == 0, {1}, heav({0}))",
        "where/3": "if({0}, {1}, {2})",
        "power/2": "pow({0}, {1})",
        "maximum/2": "max({0}, {1})",
        "minimum/2": "min({0}, {1})",
        "fabs/1": "abs({0})",
    },
    output=_PYTHON_OUTPUT,
    first_index=0,
    is_numerical=True,
)
JULIA = Language(
    "Julia",
    comments=r"#=(?s:.*?)(?:=#|\Z)|" + r'"""(?s:.*?)(?:"""|\Z)',
    rewrites={
        r"(?m)^[ \t]*(?:using|import)\s.*": "",
        r"(?<=\w)!(?!=)|\.(?=[*/^=])|\bSA(?=\[)|\bconst\s": "",
        r"@(?:inbounds|views|unpack|named|mtkbuild|mtkcompile|SVector|\.)\s": "",
        r"\(;": "(",
        r"(?<![\w.])([\d.]+)f(?=[-+]?\d)": r"\1e",  # single precision
    },
    signs={"=": ASSIGN, "~": "==", "=>": "==", "->": ARROW, "&&": "&", "||": "|"},
    levels=_LEVELS | {TIMES_BY_SPACE: COEFFICIENT, "//": 21},
    constants={"im": IMAGINARY_UNIT, EULER: EULER, "pi": PI},
    functions=_NUMERICAL
    | {
        "cbrt/1": _REAL_CUBE_ROOT,
        "log/2": "log({1}, {0})",
        "atan/2": "atan2({0}, {1})",
        "ifelse/3": "if({0}, {1}, {2})",
    },
    solvers="(?:ODE)?System",
    output=r"(?:plot|scatter|[xy]label|title|savefig|print(?:ln)?|display)!?\(",
    is_numerical=True,
)
LANGUAGES = {
    language.name.lower(): language
    for language in (MATHEMATICA, MAPLE, MAXIMA, MATLAB, SYMPY, SCIPY, JULIA)
}

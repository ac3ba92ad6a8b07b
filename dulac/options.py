"""The one table of commands and options. Flags, help and the reference page follow from it.

An option goes by its Python keyword, and reaches the command's function under that name. Messages
name it so too, as `order=` or `at='x=1'` in backquotes; the command line shows them `with_flags`.
"""

import re
import shlex
from typing import Literal, NamedTuple

FORMATS = ("text", "json", "latex", "sympy", "mathematica", "maple", "maxima", "singular")
"""Each is a module of `results.writers`."""
SUFFIXES = {
    ".json": "json",
    ".tex": "latex",
    ".py": "sympy",
    ".m": "mathematica",
    ".wl": "mathematica",
    ".wls": "mathematica",
    ".mpl": "maple",
    ".mac": "maxima",
    ".max": "maxima",
    ".sing": "singular",
}
"""The formats that the names of files imply. Any other name gets text."""
NO_IDEAL = (
    "the format singular writes an ideal of coefficients, which only lyapunov and normal-form "
    "have; choose another format, such as maxima"
)


class Option(NamedTuple):
    """One option. Without a `metavar` it is a switch."""

    keyword: str
    metavar: str
    help: str
    kind: Literal["text", "list", "repeated", "count", "integer", "file", "picture"] = "text"
    """Repeats of a list are joined by commas. A file or picture is checked before the work."""
    required: bool = False
    least: int = 1
    """Of a count."""

    @property
    def flag(self) -> str:
        """How the command line spells it."""
        return flag_of(self.keyword)


class Command(NamedTuple):
    """One subcommand. Its function is the public one of its name, with _ for -."""

    summary: str
    examples: tuple[str, ...]
    options: tuple[Option, ...]
    argument: str = ""
    """What follows FILE: a second file, or with dots any number of texts."""
    has_ideal: bool = False
    """Whether the result can be exported to Singular."""


def flag_of(keyword: str) -> str:
    """Return the flag of a keyword."""
    return "--" + {"values": "set", "notation": "from"}.get(keyword, keyword).replace("_", "-")


def with_flags(message: str) -> str:
    """Name the options in a message as the command line does.

    >>> with_flags("leave out `polar=`, and give `values=` or `assume='a > 0'` and `order=3`")
    "leave out --polar, and give --set or --assume 'a > 0' and --order 3"
    """

    def flag(found: re.Match[str]) -> str:
        value = found[2].removeprefix("'").removesuffix("'")
        if value in ("", "True"):
            return flag_of(found[1])
        quote = repr if found[1] in ("at", "near") else shlex.quote
        return f"{flag_of(found[1])} {quote(value)}"

    return re.sub(r"`([a-z_]+)=([^`\n]*)`", flag, message)


def _choice(keyword: str, choices: str, help: str) -> Option:
    return Option(keyword, f"[{choices.replace(' ', '|')}]", help)


READING = (
    Option("values", "a=1/2,b=3", "Values of parameters.", "list"),
    Option("literal", "a,b", "Keep these names of par lines literal.", "list"),
    Option("assume", "'a>0,b<0'", "Signs of parameters.", "list"),
    Option("time", "NAME", "The independent variable."),
    Option(
        "notation",
        "NOTATION",
        "paper, xppaut, latex, mathematica, maple, maxima, matlab, sympy, scipy or julia. "
        "By default the text tells.",
    ),
)
"""The options of every command that reads equations."""
WRITING = (
    Option("verify", "", "Substitute the result into the equations first."),
    Option("output", "OUT", "Write to this file, whole or not at all.", "file"),
)
"""Those of every command, beside --format. In Python they are methods of the result."""

ORDER = Option("order", "N", "Work through total degree N.", "count", required=True)
AT = Option("at", "x=1,y=0", "The point to expand about. The default is the origin.", "list")
NEAR = Option("near", "x=0.1,y=2", "Find the equilibrium from this guess, in decimals.", "list")
DIGITS = Option("digits", "D|exact", "Write numbers with D right digits; or no decimals.")
UNFOLD = Option("unfold", "mu,nu", "Parameters to count in the degree, as unknowns.", "list")
SMALL = Option("small", "eps", "The small parameter.", "list", required=True)
POWERS = ORDER._replace(help="Work through this power of the small parameter.")
PERIOD = Option("period", "K", "For a map: study its K-th iterate.", "count")
INIT = Option("init", "q=1,p=0", "The initial values.", "list")
INVERSE = Option("inverse", "", "Also give the inverse transformation.")
KEEP = Option("keep", "1,1", "Keep the terms of this near-resonance. May be repeated.", "repeated")
MODULUS = Option("modulus", "P", "Compute modulo this prime, such as 32003.", "integer")
JOBS = Option("jobs", "K", "Work in K local processes.", "count")
SCHEDULER = Option("scheduler", "ADDRESS", "Work on this Dask cluster.")
CHECKPOINT = Option("checkpoint", "DIR", "Save finished work in this folder, and resume from it.")
PLOT = Option("plot", "OUT", "Draw a picture: PNG, SVG or PDF.", "picture")

COMMANDS = {
    "normal-form": Command(
        "Poincaré-Dulac normal form at an equilibrium.",
        ("dulac normal-form examples/pendulum.ode --order 5 --polar",),
        (
            ORDER,
            AT,
            NEAR,
            DIGITS,
            UNFOLD,
            PERIOD,
            _choice(
                "method",
                "carleman lie parameters",
                "One transformation (carleman, the default), one flow for each degree (lie), "
                "or one for each degree in the parameters (parameters).",
            ),
            INVERSE,
            Option("polar", "", "Also write conjugate pairs as r*exp(I*theta)."),
            KEEP,
            MODULUS,
            JOBS,
            SCHEDULER,
            CHECKPOINT,
        ),
        has_ideal=True,
    ),
    "coefficient": Command(
        "Single coefficients of a normal form with many parameters.",
        ("dulac coefficient examples/petek-romanovski.ode 'a01^2*b10^2'",),
        (AT, DIGITS, MODULUS, JOBS, SCHEDULER, CHECKPOINT),
        argument="MONOMIAL...",
    ),
    "manifold": Command(
        "An invariant manifold of an equilibrium, and the flow on it.",
        ("dulac manifold examples/freire-1.ode --order 4 --unfold u",),
        (
            ORDER,
            Option(
                "kind",
                "[center|stable|unstable]",
                "Choose the modes by the sign of their real part, or for a map by their modulus. "
                "The default is center.",
            ),
            Option(
                "modes", "1,2", "Choose the modes by their numbers, in place of --kind.", "list"
            ),
            Option("frequency", "W", "Choose the pair of modes whose frequency is nearest."),
            Option("over", "x,y", "Give a graph over these unknowns.", "list"),
            _choice(
                "style",
                "graph normal",
                "A graph over the master modes (the default), or a flow in normal form.",
            ),
            _choice(
                "method",
                "carleman lie",
                "The invariance equation (carleman, the default), or Freire's Lie triangle.",
            ),
            AT,
            NEAR,
            Option(
                "point",
                "FILE.json:K",
                "Start from the K-th point of a saved bifurcations result. FILE may be left out.",
            ),
            DIGITS,
            UNFOLD,
            PERIOD,
            INVERSE._replace(
                help="Also give the projection onto the manifold along its isochrons."
            ),
            Option("polar", "", "Write pairs as r*exp(I*theta): backbone curves."),
            KEEP,
            CHECKPOINT,
            PLOT,
        ),
    ),
    "lyapunov": Command(
        "Lyapunov coefficients of a Hopf point, and its limit cycle.",
        ("dulac lyapunov examples/lorenz-hopf.ode --count 1",),
        (
            Option("count", "K", "Give the first K coefficients.", "count", required=True),
            _choice(
                "method",
                "carleman integral",
                "The normal form (carleman, the default), or a first integral of a planar system, "
                "which is much faster, and also takes resonant saddles.",
            ),
            Option(
                "parameter_degree",
                "D",
                "With the integral, drop the terms of a higher degree in the parameters.",
                "count",
                least=0,
            ),
            AT,
            NEAR._replace(
                help="Find the equilibrium from this guess; with a parameter, the Hopf point."
            ),
            DIGITS,
            Option("unfold", "mu", "The parameter in which to follow the limit cycle.", "list"),
            MODULUS,
            CHECKPOINT,
            PLOT,
        ),
        has_ideal=True,
    ),
    "bifurcations": Command(
        "Bifurcations along a range, from a guess, or as formulas.",
        (
            "dulac bifurcations examples/morris-lecar.ode --vary Iapp=0:250 --near V=-50",
            "dulac bifurcations examples/brusselator.ode --vary B",
        ),
        (
            Option(
                "vary",
                "P=LO:HI|P|P,Q",
                "A range to search, or the parameters to solve for.",
                "list",
                required=True,
            ),
            Option(
                "kind",
                "KIND",
                "fold, branch or hopf; for a map, flip or neimark-sacker. With two parameters: "
                "cusp, bogdanov-takens, bautin, fold-hopf or double-hopf.",
            ),
            NEAR._replace(help="A guess: at the equilibrium for LO, or at the point of --kind."),
            AT._replace(help="In formulas, study only this equilibrium."),
            PERIOD,
            DIGITS,
            PLOT,
        ),
    ),
    "birkhoff": Command(
        "Birkhoff normal form of a Hamiltonian at centres and saddles.\n\n"
        "FILE has a line 'H = ...' and a line such as 'pairs q1 p1, q2 p2'.",
        ("dulac birkhoff henon-heiles.ode --order 6",),
        (
            ORDER,
            AT,
            NEAR,
            DIGITS,
            UNFOLD,
            Option("center", "", "Only reduce to the centre manifold."),
            Option("polar", "", "Also write the form in actions and angles."),
            INVERSE,
            Option("no_transformation", "", "Give only the new Hamiltonian, which is faster."),
            KEEP,
            CHECKPOINT,
        ),
    ),
    "perturb": Command(
        "A solution as a series in a small parameter: Lindstedt's, or a regular one.",
        (
            "dulac perturb examples/van-der-pol.ode --small eps --order 4",
            "dulac perturb duffing.ode --small eps --order 2 --init x=A",
        ),
        (
            SMALL,
            POWERS,
            INIT._replace(
                help="The initial values; those left out are 0. Without any, the limit cycle."
            ),
            _choice(
                "method",
                "lindstedt regular",
                "The default is lindstedt for an autonomous oscillator, and otherwise regular.",
            ),
            Option(
                "amplitude", "A", "Of several limit cycles, take the nearest to this amplitude."
            ),
            DIGITS,
            PLOT,
        ),
    ),
    "floquet": Command(
        "Characteristic exponents of a periodic system, and its transition curves.",
        ("dulac floquet mathieu.ode --small q --order 4 --boundary a=1",),
        (
            SMALL,
            POWERS,
            Option(
                "boundary", "a=1", "Give the transition curves that start at this value.", "list"
            ),
            AT._replace(help="The equilibrium that the periodic solution continues."),
            DIGITS,
            PLOT,
        ),
    ),
    "formal": Command(
        "Formal solutions of a linear system at a singular or turning point.",
        (
            "dulac formal bessel.ode --at x=inf --terms 10",
            "dulac formal airy.ode --small eps --order 3 --terms 6 --graph steps.svg",
        ),
        (
            Option("small", "eps", "The small parameter: give outer and inner solutions.", "list"),
            Option("order", "N", "Powers of the small parameter. The default is 3.", "count"),
            Option("terms", "M", "Powers of the variable. The default is 6.", "count"),
            Option("at", "x=0|inf", "The point to expand about. The default is 0.", "list"),
            Option(
                "graph",
                "OUT",
                "Draw the transformation graph: SVG, PNG, PDF, DOT or GraphML.",
                "file",
            ),
            DIGITS,
        ),
    ),
    "solve": Command(
        "Exact solution of a linear system with constant coefficients, or a Taylor series.",
        ("echo \"x'' + x = cos(t)\" | dulac solve - --init x=1,x_t=0",),
        (
            INIT,
            Option(
                "order", "N", "Give the Taylor series through degree N, of any system.", "count"
            ),
            _choice(
                "method",
                "laplace triangular",
                "The default, laplace, takes any system; triangular is Arnas's recursion.",
            ),
            DIGITS,
        ),
    ),
    "galerkin": Command(
        "Approximate solution of a nonlinear system, with its error.",
        ("dulac galerkin duffing.ode --order 11 --init q=1,p=0 --times 0:6.3:101",),
        (
            ORDER._replace(help="Use Legendre polynomials through total degree N."),
            INIT,
            Option("times", "START:STOP:COUNT", "Equally spaced, ends included.", required=True),
            Option("scale", "S", "Use the box |y| <= S, not one fitted to the solution."),
            Option("small", "a,b", "Give the share of these parameters separately.", "list"),
            Option(
                "expansion",
                "K",
                "Expand through total degree K in the small parameters.",
                "count",
                least=0,
            ),
            Option(
                "tolerance",
                "E",
                "Refuse an error above this share of any unknown's size: 0.01 by default, "
                "inf for any.",
            ),
            Option("closed_form", "", "Also give the solution as a formula."),
            Option("spectrum", "", "List the operator's eigenvalues, however many."),
            PLOT,
        ),
    ),
    "average": Command(
        "Slow equations of oscillators or of a Hamiltonian, by averaging.",
        (
            "dulac average duffing.ode --small eps --order 2",
            "dulac average satellite.ode --small J2 --order 2",
        ),
        (
            SMALL,
            POWERS,
            Option("over", "l,g", "The angles to remove. By default, those that move.", "list"),
            KEEP._replace(metavar="1,-1"),
            INIT._replace(help="The initial values for --plot; those left out are 0."),
            DIGITS,
            PLOT,
        ),
    ),
    "response": Command(
        "Steady states under a periodic force, with their stability and jumps.",
        (
            "dulac response duffing.ode --sweep W=0.95:1.1:151 --order 9 --plot curve.png",
            "dulac response duffing.ode --sweep W --order 3",
        ),
        (
            Option(
                "sweep",
                "W=LO:HI:COUNT",
                "The frequencies of the force; or one; or the name alone, for a formula.",
                required=True,
            ),
            ORDER._replace(help="Work through total degree N in the amplitude and the force."),
            Option("modes", "1,2", "The pair of modes. By default, the nearest.", "list"),
            Option(
                "tolerance",
                "E",
                "Refuse an error above this share of an amplitude: 0.01 by default, inf for any.",
            ),
            AT._replace(help="The equilibrium without the force. The default is the origin."),
            DIGITS,
            PLOT,
        ),
    ),
    "check": Command(
        "Check a hand derivation. The exit status is 1 if it is wrong.",
        (
            "dulac check system.ode homework.claim --order 4",
            "echo 'x = C*exp(-t) + t - 1' | dulac check system.ode - --solution",
        ),
        (
            Option(
                "order",
                "N",
                "Compare through total degree N. By default, the highest that is written.",
                "count",
                least=0,
            ),
            AT._replace(
                help="The equilibrium; with --solution, the centre of the series, such as t=1 or "
                "t=inf."
            ),
            UNFOLD,
            PERIOD,
            Option("solution", "", "The claim is a solution, exact or a series."),
            Option(
                "small", "eps", "The claim is a series in this; --order counts its powers.", "list"
            ),
        ),
        argument="CLAIM",
    ),
    "show": Command(
        "Show a saved result, in any format.",
        ("dulac show result.json --format latex -o result.tex",),
        (DIGITS,),
        has_ideal=True,
    ),
}

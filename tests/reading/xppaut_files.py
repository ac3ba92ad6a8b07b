"""Random files for XPPAUT, and a comparison of their right-hand sides with the program's own.

XPPAUT takes one Euler step of length 1 from a random point, which gives its right-hand side there.
"""

import random
import re
import subprocess
import tempfile
from pathlib import Path

import sympy

from dulac import InputError
from dulac.cas_backend.symbolic import se
from dulac.reading import read_model

EQUAL, DIFFERENT = "read, and equal to XPPAUT's own", "read, and DIFFERENT from XPPAUT's own"
ONE_STEP = "@ meth=euler,dt=1,total=1,trans=0,njmp=1,nout=1,bound=1e30,poimap=off,range=0"
DONE = r"(?im)^\s*d(?:one)?\s*$"


def first_step(text, more):
    """Return the first two rows that the program writes, or None if it does not run the file."""
    with tempfile.TemporaryDirectory() as folder:
        lines = [
            line for line in re.split(DONE, text)[0].splitlines() if line[:4].lower() != "only"
        ]
        Path(folder, "model.ode").write_text("\n".join([*lines, "", *more, ONE_STEP, "done\n"]))
        command = ["xppaut", "model.ode", "-silent"]
        subprocess.run(command, cwd=folder, input=b"", capture_output=True, timeout=60, check=False)
        output = Path(folder, "output.dat")
        rows = output.read_text().splitlines() if output.exists() else []
    return [list(map(float, row.split())) for row in rows[:2]] if len(rows) > 1 else None


def verdict(text):
    """Read a file, and compare its initial values, and its right-hand sides at a random point."""
    try:
        model = read_model(f"{text}\n")
    except InputError as error:
        kind = re.search(r"makes this ([^;]+)", str(error))
        return f"refused: {kind[1] if kind else str(error).splitlines()[0].split(': ', 1)[-1]}"
    generator = random.Random(1)
    point = {name: generator.randrange(20, 80) / 100 + 0.0013 for name in model.unknowns}
    own = first_step(text, [])
    moved = first_step(
        re.sub(r"(?m)^.*\]\(0\).*", "", text),
        [*(f"init {k}={v}" for k, v in point.items()), "@ t0=0.3"],
    )
    if not moved or model.parameters:
        return "read; not compared, as XPPAUT does not run it or a parameter has no value"
    place = {se.Symbol(k): se.Rational(round(v * 10**4), 10**4) for k, v in point.items()}
    place[se.Symbol(model.time)] = se.Rational(3, 10)
    ours = [complex(sympy.sympify(side.subs(place)).n()) for side in model.right_sides]
    theirs = [new - old for new, old in zip(moved[1][1:], point.values(), strict=False)]
    if own:
        ours += [complex(model.initial_time), *(complex(model.initial.get(n, 0)) for n in point)]
        theirs += own[0][: len(point) + 1]
    # XPPAUT writes single precision, and has no complex numbers.
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if b == b and not a.imag]
    return EQUAL if all(abs(a - b) <= 1e-4 * (1 + abs(b)) for a, b in pairs) else DIFFERENT


def generated(seed):
    """Write a file that mixes case, precedence, arrays, keywords and slips."""
    generator = random.Random(seed)
    choose, chance = generator.choice, generator.random

    def formula(names, depth=3, functions=True):
        if not depth or chance() < 0.15:
            return choose([str.lower, str.upper])(choose([*names, "2", "3", ".5", "1.5e-1", "pi"]))
        a, b, c = (formula(names, depth - 1, functions) for _ in range(3))
        sign = choose(["+", "-", "*", "/", " + ", " * ", "+", "-", "*", "&", "|", "<", ">=", "=="])
        forms = [f"{a}{sign}{b}"] * 6 + [f"({a}{sign}{b})", f"(-{a})", f"({a})^2", f"2**2^.5*{a}"]
        forms += [f"{choose(['sin', 'COS', 'abs', 'heav', 'sign', 'atan', 'erf', 'not'])}({a})"]
        forms += [f"max({a},{b})", f"if({a})then({b})else({c})", f"sum(1,3)of(i'*{b})"] * (
            depth < 2
        )
        return choose(forms + [f"g({a},{b})"] * functions)

    def value():
        return choose(["1", "-.7", "2.5", "3e-1", "1.25"] * 12 + ["1/2", "2*3"])

    constants, states = ["a", "i", "e1", "Kx", "dt1"], ["x", "v", "u1", "u2", "t"]
    lines = [
        f"{choose(['par', 'p', 'PARAM', 'parm'])} a={value()}{choose([',', ' ', ', '])}i={value()}",
        f"{choose(['number', 'n', 'num', 'pars'])} e1={value()}",
        f"par Kx={value()}",
        f"!dt1={formula(constants[:4], 1, False)}",
        f"g({choose(['X,a', 'x,A'])})={formula(['x', 'a', 'v', 'i'], 2, False)}",
        f"w={formula(constants + states)}",
        f"z={formula(['w', *states])}",
        f"x'={formula(['w', 'z', *constants, *states])}",
        choose(["dV/dt=", "v' = ", "dv/dT=\\\n"]) + formula(["z", *states, "shift(a,1)"]),
        "u[1..2]'="
        + formula(["U[j]", "[j]", "0.[j]", "[j*2]", "shift(x,[j-1])", "a"]).replace("J", "j"),
        choose([f"init X={value()}", f"i v={value()},x=2", f"x(0)={value()}", "u[1..2](0)=[j]/4"]),
        choose(["@ t0=2", "@ total=3,T0=-.5", "aux y=x", "au y=w", "b x-1", "set s {a=9}"]),
        choose(["# a=5", '" a=5', "% a=5", "--------", "Lorenz system", "+x", "m x'=1", "# a \\"]),
    ]
    for _ in range(3):
        lines.insert(generator.randrange(len(lines)), lines.pop(generator.randrange(len(lines))))
    return "\n".join([*lines, choose(["done", "DONE", "d", "done\nx'=1"])])

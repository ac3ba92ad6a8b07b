"""Small random smooth systems, for five commands."""

from dataclasses import dataclass, field

import symengine as se

a, b, w, t, x, eps = se.symbols("a b w t x eps")
HALF = se.Rational(1, 2)
ROOT2, ROOT3, ROOT5 = se.sqrt(2), se.sqrt(3), se.sqrt(5)
RATES = [0, 0, 0, 1, -1, -1, 2, -2, -3, HALF, ROOT2, -ROOT2, -2 * ROOT2, a, -w]
MASTER_RATES = {"center": [0], "stable": [-1, -2, -ROOT2, -w], "unstable": [1, 2, ROOT2, w]}


@dataclass
class Problem:
    command: str
    text: str
    options: dict
    unknowns: list = field(default_factory=list)
    right_sides: list = field(default_factory=list)
    point: list = field(default_factory=list)
    """The equilibrium; for ``solve``, the initial values."""
    holds: bool | None = None
    """For ``check``, whether the claim is true."""

    def __str__(self):
        options = "".join(f", {key}={value!r}" for key, value in self.options.items())
        return f"dulac.{self.command}({self.text!r}{options})"


def _coefficient(draw):
    if draw.random() < 0.75:
        return se.sympify(draw.choice([1, -1, 2, -2, 3, HALF, -HALF, se.Rational(2, 3)]))
    return draw.choice([a, b, -b, ROOT2, ROOT3, a * ROOT2, 1 / w, se.pi])


def _block(draw, room, rates):
    """A diagonal block of at most `room` rows: simple, rotating, defective or irreducible."""
    rate = draw.choice(rates)
    turn = draw.choice([1, 1, 2, 3, ROOT2, ROOT3, w, 2 * w])
    blocks = [
        [[rate]],
        [[rate]],
        [[0, -turn], [turn, 0]],
        [[0, 1], [-(turn**2), 0]],
        [[rate, -turn], [turn, rate]],
        [[rate, 1], [0, rate]],
        [[0, 1], [draw.choice([1, 2, -1, -2, a, -w]), draw.choice([1, -1, -2, -w])]],
        [[rate, 1, 0], [0, rate, 1], [0, 0, rate]],
        [[0, 1, 0], [0, 0, 1], [draw.randint(-2, 2) for _ in range(3)]],
        [[0, -1, 1, 0], [1, 0, 0, 1], [0, 0, 0, -1], [0, 0, 1, 0]],
    ]
    return se.Matrix(draw.choice([block for block in blocks if len(block) <= room]))


def _linear_part(draw, size, first_rates=RATES):
    """Blocks, hidden by a few integer shears."""
    matrix, filled = se.zeros(size, size), 0
    while filled < size:
        block = _block(draw, size - filled, RATES if filled else first_rates)
        for i in range(block.rows):
            for j in range(block.rows):
                matrix[filled + i, filled + j] = block[i, j]
        filled += block.rows
    for _ in range(draw.randint(0, 2) * (size > 1)):
        shear = se.eye(size)
        shear[tuple(draw.sample(range(size), 2))] = draw.choice([1, -1, 2])
        matrix = shear * matrix * shear.inv()
    return matrix


def _monomial(draw, names, degree):
    return se.Mul(*draw.choices(names, k=degree))


def _nonlinear_term(draw, names):
    u, v = draw.choices(names, k=2)
    shapes = [u * se.sin(v), se.exp(u) - 1 - u, u * v / (1 + u), u * (se.sqrt(4 + v) - 2)]
    if draw.random() < 0.15:
        return _coefficient(draw) * draw.choice(shapes)
    return _coefficient(draw) * _monomial(draw, names, draw.choice([2, 2, 3]))


def _text(unknowns, right_sides):
    lines = [f"{name}' = {f}" for name, f in zip(unknowns, right_sides, strict=True)]
    return "\n".join(lines + _assumptions(right_sides))


def _assumptions(expressions):
    return ["assume w>0"] if any(w in f.free_symbols for f in expressions) else []


def _assignments(names, values):
    return ",".join(f"{name}={value}" for name, value in zip(names, values, strict=True))


def _local(draw, command, size, options):
    """A system near an equilibrium, perhaps forced, moved or unfolded."""
    names = se.symbols("x y z u")[:size]
    matrix = _linear_part(draw, size, MASTER_RATES.get(options.get("kind"), RATES))
    sides = [f.expand() for f in matrix * se.Matrix(names)]
    for _ in range(draw.randint(1, size + 1)):
        sides[draw.randrange(size)] += _nonlinear_term(draw, names)
    if draw.random() < 0.15:
        wave = draw.choice([se.cos(t), se.sin(2 * t), se.cos(ROOT2 * t), se.cos(w * t)])
        sides[draw.randrange(size)] += wave * _monomial(draw, names, 2)
    if draw.random() < 0.15:
        sides[draw.randrange(size)] += se.Symbol("mu") * draw.choice([1, *names, *names])
        options["unfold"] = "mu"
    point = [0] * size
    if draw.random() < 0.2:
        point = [draw.choice([0, 1, -2, ROOT2, b]) for _ in names]
        sides = [f.subs({u: u - c for u, c in zip(names, point, strict=True)}) for f in sides]
        options["at"] = _assignments(names, point)
    options["order"] = draw.randint(2, 5 if size < 3 else 3)
    return Problem(command, _text(names, sides), options, names, sides, point)


def normal_form(draw):
    options = {"method": draw.choice(["carleman", "carleman", "lie", "parameters"])}
    options |= draw.choice([{}, {}, {"inverse": True}, {"polar": True}])
    return _local(draw, "normal_form", draw.choice([1, 2, 2, 2, 3, 3]), options)


def manifold(draw):
    options = {
        "kind": draw.choice(["center", "center", "stable", "unstable"]),
        "style": draw.choice(["graph", "graph", "normal"]),
        "method": draw.choice(["carleman", "carleman", "lie"]),
    }
    if draw.random() < 0.15:
        return _slow_manifold(draw, options)
    return _local(draw, "manifold", draw.choice([2, 3, 3, 4]), options)


def _slow_manifold(draw, options):
    """The slowest stable mode of a node, which may well resonate with a faster one."""
    names, unit = se.symbols("x y z"), draw.choice([1, ROOT2, w])
    speeds = [1, *sorted(draw.sample([2, 3, 4, 5 * HALF, ROOT5, se.pi], 2), key=float)]
    sides = [
        _nonlinear_term(draw, names[:2]) - unit * speed * name
        for speed, name in zip(speeds, names, strict=True)
    ]
    options = {key: options[key] for key in ("style", "method")} | {"modes": 1, "order": 3}
    return Problem("manifold", _text(names, sides), options, names, sides, [0, 0, 0])


def birkhoff(draw):
    names = se.symbols("q1 p1 q2 p2 q3 p3")[: draw.choice([2, 2, 4, 4, 4, 6])]
    pairs, energy = list(zip(names[::2], names[1::2], strict=True)), 0
    for q, p in pairs:
        turn = draw.choice([1, 1, 1, 2, 3, -1, -2, ROOT2, -ROOT3, (1 + ROOT5) / 2, w, 2 * w])
        elliptic = [turn * (q * q + p * p) / 2, (p * p + turn**2 * q * q) / 2]
        energy += draw.choice(6 * elliptic + [q * p, p * p / 2])
    if draw.random() < 0.35:
        energy += draw.choice([HALF, -HALF, 1]) * _monomial(draw, names, 2)
    for _ in range(draw.randint(1, 3)):
        energy += draw.choice(names) * _nonlinear_term(draw, names)
    if len(pairs) > 1 and draw.random() < 0.3:  # a canonical shear
        energy = energy.subs({names[0]: names[0] + names[2], names[3]: names[3] - names[1]})
    sides = [f for q, p in pairs for f in (energy.diff(p), -energy.diff(q))]
    lines = [f"H = {energy}", "pairs " + ", ".join(f"{q} {p}" for q, p in pairs)]
    options = {"order": draw.randint(3, 6 if len(pairs) == 1 else 4)}
    options |= draw.choice([{}, {}, {"inverse": True}])
    text = "\n".join(lines + _assumptions([energy]))
    return Problem("birkhoff", text, options, names, sides, [0] * len(names))


def formal(draw):
    names, small = se.symbols("f g h k")[: draw.choice([1, 2, 2, 2, 3, 3, 4])], draw.random() < 0.5
    size = len(names)
    matrix = _linear_part(draw, size)
    for _ in range(draw.randint(1, 3)):
        size_of_term = draw.choice([x, x, x**2, eps, eps * x] if small else [x, x, x**2])
        matrix[draw.randrange(size), draw.randrange(size)] += _coefficient(draw) * size_of_term
    pole = eps ** draw.randint(1, 2) * x ** draw.choice([0, 0, 1]) if small else 1
    pole = pole if small else x ** draw.randint(0, 3)
    matrix /= pole
    if size > 1 and draw.random() < 0.4:  # a gauge transformation, which hides the true rank
        gauge = se.eye(size)
        gauge[tuple(draw.sample(range(size), 2))] = draw.choice([x, 1 / x, eps if small else x**-2])
        matrix = gauge.inv() * (matrix * gauge - gauge.diff(x))
    sides = [f.expand() for f in matrix * se.Matrix(names)]
    options = {"terms": draw.randint(2, 3)}
    if small and any(eps in f.free_symbols for f in sides):
        options |= {"small": "eps", "order": 2}
    else:
        options["at"] = draw.choice(["x=0", "x=0", "x=inf", "x=1"])
    return Problem("formal", _text(names, sides), options, names, sides)


def solve(draw):
    names = se.symbols("x y z u")[: draw.randint(1, 4)]
    sides = [f.expand() for f in _linear_part(draw, len(names)) * se.Matrix(names)]
    for _ in range(draw.randint(0, 2)):
        turn = draw.choice([1, 1, 2, ROOT2, ROOT3, w])
        rate = draw.choice([0, 0, 0, 1, -1, ROOT2, a])
        wave = draw.choice([1, se.cos(turn * t), se.sin(turn * t), se.sin(turn * t + 1) ** 2])
        forcing = _coefficient(draw) * t ** draw.choice([0, 0, 1, 2]) * se.exp(rate * t) * wave
        sides[draw.randrange(len(names))] += forcing
    if draw.random() < 0.08:
        sides[0] += draw.choice([names[-1] ** 2, t * names[-1], se.I * names[-1]])
    start = [draw.choice([0, 0, 1, -2, HALF, ROOT2, b]) for _ in names]
    options = {"init": _assignments(names, start)} if draw.random() < 0.8 else {}
    return Problem("solve", _text(names, sides), options, names, sides, start)

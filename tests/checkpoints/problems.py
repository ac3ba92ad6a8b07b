"""The runs whose checkpoints lie in ``released/``.

Commit d2115a8 wrote them, by running this file. They must never be written again.
"""

import sys
from pathlib import Path

import dulac

LITERAL = "x' = p*x + y + a*y^2 + x^3; y' = q*y + x*y/(1 + a)"
SADDLE = "x' = x + a*x^2 + b*x*y; y' = -y + c*x*y + d*y^2"
PENDULUM = "x'' + 2*sin(x) + x^2 = 0"
FORCED = "x' = I*x + cos(pi*t)*x*y; y' = -I*y + x^2"
CENTRE = "x' = mu*x + x*y; y' = -b*y - x^2 + x*y"
HOPF = "x' = -y + x*z; y' = x + a*y^2; z' = -z + x^2"
ROOT = "x' = x + sqrt(1/(3 - pi))*x^3; y' = -y + a*x*y"
MODULUS = "x' = y; y' = -x + y*(1 - abs(1 + I*x)^2)"

UNCHANGED = {
    **{
        f"{name}-{method}": ("normal_form", system, 3, {"method": method})
        for name, system in {"literal": LITERAL, "pendulum": PENDULUM}.items()
        for method in ("carleman", "lie", "parameters")
    },
    "exponentials": ("normal_form", "x' = -x/(1 + exp(1/2)) + exp(1/3)*x^2 + exp(1)*x^3", 3, {}),
    "forced": ("normal_form", FORCED, 3, {}),
    "kept": ("normal_form", "x'' + x'/5 + 101*x/100 + x^3 = 0", 3, {"keep": [1, 1]}),
    "nilpotent": ("normal_form", "x' = y + a*x^2; y' = x^2 + x*y", 3, {"method": "lie"}),
    "shares": ("normal_form", SADDLE, 4, {"method": "parameters", "jobs": 2}),
    **{
        f"{style}-{method}": ("manifold", system, 3, {"style": style, "method": method, **more})
        for style, system, more in (("graph", CENTRE, {"unfold": "mu"}), ("normal", HOPF, {}))
        for method in ("carleman", "lie")
    },
    "lyapunov": ("lyapunov", HOPF, 1, {}),
    "coefficient": ("coefficient", SADDLE, ["a*b", "a*b*c*d"], {}),
    "coefficient-literal": ("coefficient", "x' = p*x + a*x^2*y; y' = -p*y + b*x*y^2", "a*b", {}),
}
MENDED = {
    **{
        f"root-{method}": ("normal_form", ROOT, 3, {"method": method})
        for method in ("carleman", "lie", "parameters")
    },
    "root-manifold": ("manifold", ROOT, 3, {"kind": "unstable", "method": "lie"}),
    "root-coefficient": (
        "coefficient",
        "x' = x + sqrt(1/(3 - pi))*a*x^2*y + a*x^2*y; y' = -y + a*x*y^2",
        "a",
        {},
    ),
    "modulus": ("lyapunov", MODULUS, 1, {}),
}
"""That version expanded these wrongly."""


def solve(name, further=0, **more):
    command, system, order, options = (UNCHANGED | MENDED)[name]
    order = order + further if isinstance(order, int) else order
    return getattr(dulac, command)(system, order, **options, **more)


if __name__ == "__main__":
    for name in UNCHANGED | MENDED:
        solve(name, checkpoint=Path(sys.argv[1]) / name)

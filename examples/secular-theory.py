"""The secular theory of a spin-orbit resonance, from the manual, against numerical integration."""

import numpy as np
from scipy.integrate import solve_ivp

import dulac

VALUES = {"e": 0.1, "eps": 0.002}
TIMES = np.linspace(0, 200 * np.pi, 401)  # between two and three librations of half a radian

ring = dulac.PoissonRing(
    {"p": 1, "e": 1, "eps": 2}, angles="gamma M", pairs="gamma p, M T", order=9
)
orbit = dulac.EllipticMotion(ring)
H = ring("T + p^2/2 - eps/4*u^3*cos(2*gamma + M - 2*c)", u=orbit.a_over_r, c=orbit.f_minus_M)

K, generators = H, []
for degree in range(2, 10):
    chi, _ = K.homogeneous(degree).split_integral("M")
    generators.append(chi)
    K = ring.lie_transform(K, chi)


def compiled(series):
    """Return a series as a function of gamma, p and M."""
    return series.lambdify("gamma", "p", "M", values=VALUES)


def moved(gamma, p, M, generators):
    """Follow the time-one flow of each generator."""
    for chi in generators:
        step = ring.flow(chi)
        gamma, p = (x + compiled(step[n])(gamma, p, M) for x, n in [(gamma, "gamma"), (p, "p")])
    return gamma, p


def integrated(rates, start):
    """Return the solution at the times."""
    return solve_ivp(rates, (0, TIMES[-1]), start, "DOP853", TIMES, rtol=1e-11, atol=1e-13).y


def solved(hamiltonian, start):
    """Integrate the slow equations of a mean Hamiltonian."""
    rates = [compiled(hamiltonian.derivative("p")), compiled(-hamiltonian.derivative("gamma"))]
    return integrated(lambda M, y: [rate(*y, M) for rate in rates], start)


def exact(M, state, e=VALUES["e"], eps=VALUES["eps"]):
    """Return the true rates. They use no series: the true anomaly is integrated too."""
    gamma, p, f = state
    u = (1 + e * np.cos(f)) / (1 - e**2)
    return p, -eps / 2 * u**3 * np.sin(2 * gamma + 3 * M - 2 * f), u**2 * np.sqrt(1 - e**2)


reference = integrated(exact, [0.5, 0, 0])[0]
plain = solved(H.average("M"), [0.5, 0])[0]
start = moved(0.5, 0, 0, [-chi for chi in generators])  # from true to mean variables
theory, _ = moved(*solved(K, start), TIMES, generators[::-1])
errors = [abs(gamma - reference).max() for gamma in (plain, theory)]
print(f"plain average: {errors[0]:.0e}; theory: {errors[1]:.0e}")

"""The problem of each seed."""

from random import Random

from tests.sweep import branches, claims, systems

KINDS = {
    "normal_form": systems.normal_form,
    "manifold": systems.manifold,
    "birkhoff": systems.birkhoff,
    "formal": systems.formal,
    "solve": systems.solve,
    "constant": branches.constant,
    "function": branches.function,
    "hopf": branches.hopf,
    "centre": branches.centre,
    "series_claim": claims.series,
    "manifold_claim": claims.manifold,
}


def kind_of(seed):
    return list(KINDS)[seed % len(KINDS)]


def problem(seed, kind=None):
    return KINDS[kind or kind_of(seed)](Random(seed))

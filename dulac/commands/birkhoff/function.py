"""The function behind ``dulac birkhoff``."""

from collections.abc import Iterable

from dulac.algorithms.hamiltonian.birkhoff import Birkhoff, shortest_resonance
from dulac.algorithms.hamiltonian.modes import normal_modes
from dulac.algorithms.local.run import Progress, Run
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.poisson.series import PoissonRing
from dulac.commands.birkhoff.hamiltonian import Hamiltonian
from dulac.commands.birkhoff.result import BirkhoffForm
from dulac.commands.shared.arguments import Equations, Names, Values, keep_vectors, whole_number
from dulac.commands.shared.checkpoints import Folder, open_checkpoint
from dulac.commands.shared.local import conditions, distances, formulas, taken_names
from dulac.reading import read_model
from dulac.results import fresh_names


def birkhoff(
    system: Equations,
    order: int,
    *,
    pairs: Names = None,
    at: Values = None,
    inverse: bool = False,
    keep: Iterable[Iterable[int]] | Iterable[int] | str | None = None,
    values: Values = None,
    literal: Names = None,
    assume: Names = None,
    time: object = None,
    notation: object = None,
    checkpoint: Folder = None,
    progress: Progress | None = None,
) -> BirkhoffForm:
    """Return the Birkhoff normal form at an elliptic equilibrium, through degree `order` in q, p.

    `system` has the lines ``H = ...`` and ``pairs q p``; or it is the Hamiltonian alone, and
    `pairs` lists each (q, p). The other keywords are the options of ``dulac birkhoff``.

    >>> birkhoff("H = p^2/2 + 1 - cos(q); pairs q p", order=4).in_actions
    J1 + (-1/16)*J1**2
    """
    order, kept = whole_number("order", order, least=2), keep_vectors(keep)
    model = read_model(
        system,
        hamiltonian=True,
        pairs=pairs,
        values=values,
        literal=literal,
        assume=assume,
        time=time,
        notation=notation,
        at=at,
    )
    run = Run(progress, open_checkpoint(checkpoint, "birkhoff", model))
    hamiltonian = Hamiltonian(model)
    field, point, modes = hamiltonian.field, hamiltonian.point, normal_modes(hamiltonian.hessian())
    for assumed in model.nonzero:
        to_scalar(field, 1 / assumed)  # which records it

    taken, names = taken_names(model), []
    for stem in "QPJ":
        names.append(fresh_names(stem, len(modes), taken))
        taken.update(names[-1])
    positions, momenta, actions = names
    variables = [name for pair in zip(positions, momenta, strict=True) for name in pair]
    ring = PoissonRing(field, variables, order=order, time=model.time)

    found = Birkhoff(ring, hamiltonian.of, point, modes, kept, run)
    resonance = shortest_resonance(found.frequencies, order)
    in_actions = None if resonance else found.in_actions(actions)
    graph, form = found.graph(), found.normal_form()
    transformation = graph.transformation(ring.generators())
    given = zip(ring.with_variables(model.unknowns).generators(), point, strict=True)
    inverted = graph.inverse([x + value for x, value in given]) if inverse else []
    options = {"order": order, "keep": kept, "inverse": inverse}
    return BirkhoffForm(
        model,
        {name: value for name, value in options.items() if value},
        order=order,
        frequencies=[str(value) for value in found.frequencies],
        resonance=resonance,
        variables=variables,
        normal_form=formulas([form])[0],
        actions=None if in_actions is None else actions,
        in_actions=None if in_actions is None else formulas([in_actions])[0],
        transformation=formulas(transformation),
        inverse=formulas(inverted, distances(model.unknowns, point)) or None,
        graph=graph.node_link_data(),
        **conditions(field, [form], transformation, inverted),
    )

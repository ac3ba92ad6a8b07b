"""The function behind ``dulac coefficient``."""

from concurrent.futures import Executor
from typing import Unpack

from dulac.algorithms.local.run import Progress, Run
from dulac.algorithms.parameters.batches import single_coefficients
from dulac.arguments import (
    Digits,
    Equations,
    ReadingOptions,
    Values,
    prime_modulus,
    reads_equations,
)
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.commands.coefficient.problem import family_of, read_monomials
from dulac.commands.coefficient.result import Coefficients
from dulac.commands.shared.checkpoints import Folder, open_checkpoint
from dulac.commands.shared.decimals import answer
from dulac.commands.shared.workers import open_workers
from dulac.reading import read_model
from dulac.results.conditions import assumptions


@reads_equations
def coefficient(
    system: Equations,
    monomials: object,
    *more: object,
    at: Values = None,
    digits: Digits = None,
    modulus: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    checkpoint: Folder = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> Coefficients:
    """Return the coefficients of monomials in the parameters, in the ``parameters`` normal form.

    `monomials` is one or a list, and `more` may follow. Each is text, or a SymPy or SymEngine
    product.

    >>> coefficient("x' = x + a*x^2 + b*x*y; y' = -y", ["a*b", "a^2"]).coefficients
    {'a*b': [-1, 0], 'a^2': [0, 0]}
    """
    modulus = prime_modulus(modulus)
    model = read_model(system, **reading, at=at)
    family = family_of(model)
    typed = read_monomials([monomials, *more] if more else monomials, model, family)
    saved = open_checkpoint(checkpoint, "coefficient", model)
    with open_workers(jobs, scheduler, executor) as workers:
        found = single_coefficients(
            family, list(typed.values()), Run(progress, saved, workers), modulus
        )
    field = family.eigenvalues[0].field
    domain = domain_of(field, modulus)
    result = Coefficients(
        model,
        {"monomials": list(typed), "modulus": modulus},
        eigenvalues=[str(domain.lift(value)) for value in family.eigenvalues],
        coefficients={text: [str(entry) for entry in found[m]] for text, m in typed.items()},
        exponents={text: family.exponent(m) for text, m in typed.items()},
        nonzero=nonzero_texts(field, (entry for vector in found.values() for entry in vector)),
        assumptions=assumptions(field, modulus),
        modulus=modulus,
    )
    return answer(model, digits, 1, lambda _: result, exact_only="coefficient")

"""The grading by level: 0 for the linear part, 1 for every nonlinear term, and brackets add it.

It is the degree in the parameters where each term has a parameter of its own, and does not
depend on what the coefficients are. A term carries its level as the harmonic of an angle that
stands still, so the ordinary bracket keeps count.
"""

from dataclasses import replace

from dulac.algorithms.local.flows import Grading, Stage, linear_step
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.lie import Element
from dulac.algorithms.local.resonance import Resonances
from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part, PartAlgebra


def diagonal_step(system: LocalSystem) -> tuple[list[Scalar], Stage]:
    """Return the eigenvalues of an unforced triangular system, and it in their eigenvectors."""
    solver = TriangularSolver.of(system)
    eigenvalues = solver.resonances.eigenvalues
    for k, row in enumerate(solver.reduced_linear):
        if any(row[k + 1 :]):
            raise InputError(
                f"the linear part has a Jordan block for the eigenvalue {eigenvalues[k]}, and the "
                "grading by parameters needs one that can be diagonalised; use normal-form with "
                "`method='carleman'`"
            )
    return eigenvalues, linear_step(system, solver)


class ByLevel(Grading):
    """Step s removes the non-resonant terms of level s, whatever their degree."""

    def __init__(self, resonances: Resonances, algebra: PartAlgebra | None = None) -> None:
        """`algebra` is that of the resonances with more angles, at rest. The last is the level."""
        plain, size = resonances.algebra, len(resonances.eigenvalues)
        rows = enumerate(resonances.eigenvalues)
        diagonal = [
            [plain.constant(value if j == k else 0) for j in range(size)] for k, value in rows
        ]
        levelled = algebra or PartAlgebra(plain.field, size, [plain.field.zero], flat=plain.flat)
        super().__init__(levelled, TriangularSolver(resonances, diagonal))
        self.resonances = resonances

    def _raised(self, part: Part, levels: int) -> Part:
        shift = levels * self.algebra.units[-1]
        return {key + shift: value for key, value in part.items()}

    def _of_level(self, part: Part, level: int) -> Part:
        found = {k: v for k, v in part.items() if self.algebra.exponents(k)[-1] == level}
        return self._raised(found, -level)

    def marked(self, stage: Stage) -> Stage:
        """Give every nonlinear term the level 1."""
        field = {d: [self._raised(p, int(d > 1)) for p in row] for d, row in stage.field.items()}
        return replace(stage, field=field)

    def unmarked(self, stage: Stage) -> Stage:
        """Add up the levels."""
        field = {
            degree: [self.algebra.add(self._of_level(p, s) for s in range(degree)) for p in row]
            for degree, row in stage.field.items()
        }
        return replace(stage, field=field)

    def generator(self, step: int, degree: int, field: Element) -> tuple[Element, Element]:
        plain = self.solver([self._of_level(part, step) for part in field])[0]
        return [self._raised(part, step) for part in plain], plain

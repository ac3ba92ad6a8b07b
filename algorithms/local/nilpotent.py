"""Removing the resonant terms that a nilpotent linear part can still reach.

They are reduced modulo the range of h ↦ Dh·Ny − Nh, with N the nilpotent part.
"""

from collections.abc import Callable, Sequence

from dulac.cas_backend.linalg.elimination import add_multiple
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

Term = tuple[int, int]
"""A monomial vector field: its component and its key."""
Sparse = dict[Term, Scalar]


class NilpotentReducer:
    """Writes a resonant field as (Dh·Ny − N·h) + rest, for a constant nilpotent matrix N.

    The rest lies in a complement of monomials. Terms are removed in this order, as far as they
    can be: those of earlier equations first, and within an equation those with the lowest power
    of the first variable, then of the second, and so on. For x' = y, y' = 0 that leaves xᵈ and
    xᵈ⁻¹y in the second equation, the Bogdanov form. Only the first `free` components may be in h.

    For a map, `shear` gives h∘(Λ + N) − h∘Λ, which takes the place of Dh·Ny.
    """

    def __init__(
        self,
        algebra: PartAlgebra,
        nilpotent: Matrix,
        free: int,
        shear: Callable[[Part], Part] | None = None,
    ) -> None:
        self.algebra, self.free, self._shear = algebra, free, shear
        self._entries = [(i, j, x) for i, r in enumerate(nilpotent) for j, x in enumerate(r) if x]

    def _image(self, term: Term) -> Sparse:
        component, key = term
        powers, units = self.algebra.exponents(key), self.algebra.units
        image: Sparse = {}
        if self._shear:
            moved = self._shear(self.algebra.from_blocks({key: self.algebra.field.one}))
            image = {(component, k): value for k, value in self.algebra.blocks(moved).items()}
        for i, j, entry in self._entries:
            if powers[i] and not self._shear:
                image[component, key - units[i] + units[j]] = entry * powers[i]
            if j == component:
                image[i, key] = -entry
        return image

    def _sources(self, term: Term) -> list[Term]:
        """Return the terms of h whose image holds this term."""
        component, key = term
        powers, units = self.algebra.exponents(key), self.algebra.units
        found = [(component, key + units[i] - units[j]) for i, j, _ in self._entries if powers[j]]
        found += [(j, key) for i, j, _ in self._entries if i == component]
        return [source for source in found if source[0] < self.free]

    def _rank(self, term: Term) -> tuple[int, tuple[int, ...]]:
        return term[0], self.algebra.exponents(term[1])

    def _images_near(self, terms: Sequence[Term]) -> dict[Term, Sparse]:
        """Return the images that are linked to some terms: the others cannot matter."""
        images: dict[Term, Sparse] = {}
        waiting, seen = list(terms), set(terms)
        while waiting:
            for source in self._sources(waiting.pop()):
                if source not in images:
                    images[source] = self._image(source)
                    linked = [*images[source], *([source] if self._shear else ())]  # N acts often
                    waiting += {*linked} - seen
                    seen.update(linked)
        return images

    def reduce(self, field: Sequence[Part]) -> tuple[list[Part], list[Part]]:
        """Return h and the rest."""
        algebra = self.algebra
        rest = {(j, k): c for j, part in enumerate(field) for k, c in algebra.blocks(part).items()}
        images = self._images_near(list(rest))
        echelon: dict[Term, tuple[Sparse, Sparse]] = {}  # leading term → (an image, its h)
        for source in sorted(images, key=self._rank):
            image, origin = images[source], {source: algebra.field.one}
            while image and (lead := min(image, key=self._rank)) in echelon:
                factor = -image[lead]
                add_multiple(image, factor, echelon[lead][0])
                add_multiple(origin, factor, echelon[lead][1])
            if image:
                scale = image[lead].inverse()
                echelon[lead] = (_scaled(image, scale), _scaled(origin, scale))
        generator: Sparse = {}
        for lead in sorted(echelon, key=self._rank):
            if lead in rest:
                factor = rest[lead]
                add_multiple(rest, -factor, echelon[lead][0])
                add_multiple(generator, factor, echelon[lead][1])
        return self._as_parts(generator, len(field)), self._as_parts(rest, len(field))

    def _as_parts(self, terms: Sparse, count: int) -> list[Part]:
        blocks: list[Part] = [{} for _ in range(count)]
        for (component, key), value in terms.items():
            blocks[component][key] = value
        return [self.algebra.from_blocks(part) for part in blocks]


def _scaled(terms: Sparse, factor: Scalar) -> Sparse:
    return {term: value * factor for term, value in terms.items()}

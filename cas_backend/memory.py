"""Refusing work that memory cannot hold. FLINT ends the whole process when an allocation fails."""

import sys
from collections.abc import Sequence
from math import comb, log2, prod
from operator import mul
from random import Random

from flint import fmpq_mpoly, fmpz_mat

from dulac.cas_backend.errors import InputError

MANY_TERMS = 1 << 17
"""So many new terms fit in `_RESERVE`, unless their numbers have over a thousand digits."""
_MANY_PAIRS = 1 << 16
"""A product with more pairs of terms takes so long that an estimate of its size costs nothing."""
_NEGLIGIBLE = 1 << 24
"""Bytes that are granted without asking the system."""
_RESERVE = 1 << 26
"""Bytes kept for the small steps between two checks, and for reporting the refusal."""
_COPIES = 3
"""A result is held while it is reduced or added, and FLINT doubles its arrays as they grow."""
_DENSE_COPIES = 8
"""What a product by Kronecker's substitution and FFT needs, in copies of its dense array."""
_SAMPLES = 32
"""Enough for an estimate within a factor of two or so, which `_COPIES` absorbs."""


def free_bytes() -> int:
    """Return how much more this process may take, of the machine and under its own limits."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    free = psutil.virtual_memory().total - used.rss
    if sys.platform == "linux":  # no other system enforces these
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free = min(free, limit - taken)
    return int(free) - _RESERVE


def require_bytes(needed: int, what: str) -> None:
    """Refuse unless there is room for `needed` more bytes."""
    if needed > _NEGLIGIBLE and needed > (free := free_bytes()):
        raise InputError(
            f"{what} needs about {_spell(needed)} of memory, and {_spell(max(free, 0))} is left; "
            "lower the order or the exponents, or give values to some parameters"
        )


def require_headroom() -> None:
    """Refuse to go on with a long computation that has nearly filled the memory."""
    require_bytes(2 * _NEGLIGIBLE, "the next step")


def multiply(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    """Return a·b, or refuse if it would not fit. Only rational coefficients are watched."""
    if len(a) * len(b) > _MANY_PAIRS and isinstance(a, fmpq_mpoly):
        _require_product(a, b)
    return a * b


def _require_product(a: fmpq_mpoly, b: fmpq_mpoly) -> None:
    pairs, bits = len(a) * len(b), _bits(a) + _bits(b)
    degrees = [int(j + k) for j, k in zip(a.degrees(), b.degrees(), strict=True) if j + k]
    box = prod(degree + 1 for degree in degrees)
    if _may_go_dense(a.context().nvars(), box, pairs):
        require_bytes(_DENSE_COPIES * box * (bits // 8 + 8), "a product")
    total = int(a.total_degree() + b.total_degree())
    terms = min(pairs, box, comb(total + len(degrees), len(degrees)))
    each = _COPIES * _term_bytes(a, bits)
    if terms * each > _NEGLIGIBLE and terms * each > free_bytes():
        require_bytes(min(terms, _sampled_terms(a, b)) * each, "a product")


def _may_go_dense(variables: int, box: int, pairs: int) -> bool:
    """The rule of FLINT's fmpz_mpoly_mul, where `box` counts the entries of a dense array."""
    has_better_way = 2 <= variables <= 7 and box <= 50_000_000
    return box * (128 if has_better_way else 32) < pairs


def require_power(base: fmpq_mpoly, exponent: int, free: Sequence[int]) -> None:
    """Refuse a power that would not fit. `free` are the places of the variables without relation.

    Exponents that span r dimensions give the nth power at least C(n + r, r) terms.
    """
    if not len(base):
        return
    first, *others = base.monoms()
    steps = [[powers[k] - first[k] for k in free] for powers in others]
    rank = fmpz_mat(steps).rank() if steps and free else 0
    numbers = base.coeffs()
    common = max(int(c.q) for c in numbers)
    bits = round(exponent * log2(sum(abs(int(c.p)) * common // int(c.q) for c in numbers)))
    terms = comb(exponent + rank, rank)
    size = terms * _term_bytes(base, bits) + round(exponent * log2(common)) // 8
    require_bytes(_COPIES * size, f"a power with the exponent {exponent}")


def _bits(polynomial: fmpq_mpoly) -> int:
    """Estimate the length of the coefficients from a few."""
    places = range(0, len(polynomial), len(polynomial) // _SAMPLES + 1)
    return max(int(polynomial.coefficient(k).height_bits()) for k in places)


def _term_bytes(polynomial: fmpq_mpoly, bits: int) -> int:
    """Exponents take a byte or two each; a number past one word has a header and its own block."""
    exponents = 8 * (polynomial.context().nvars() // 6 + 1)
    return exponents + 8 + (bits // 8 + 32 if bits > 62 else 0)


def _sampled_terms(a: fmpq_mpoly, b: fmpq_mpoly) -> int:
    """Estimate the terms of a product: a pair counts 1/m if m pairs give its monomial."""
    shorter, longer = sorted((a, b), key=len)
    strides = [1]
    for j, k in zip(a.degrees(), b.degrees(), strict=True):
        strides.append(strides[-1] * 2 * int(j + k + 1))  # so that no difference borrows unseen
    require_bytes(128 * (len(a) + len(b)), "a product")  # a Python integer in a set
    left, right = (
        [sum(map(mul, map(int, p.monomial(k)), strides)) for k in range(len(p))]
        for p in (shorter, longer)
    )
    held, random = set(right), Random(0)
    sums = (random.choice(left) + random.choice(right) for _ in range(_SAMPLES))
    share = sum(1 / sum(total - x in held for x in left) for total in sums) / _SAMPLES
    return round(share * len(a) * len(b))


def _spell(count: int) -> str:
    if count < 10**9:
        return f"{count // 10**6} MB"
    return f"{count / 10**9:.1f} GB" if count < 10**15 else f"10^{len(str(count)) - 10} GB"

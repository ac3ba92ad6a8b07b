"""The operator matrix M_ij = ⟨∇h_i·f, h_j⟩, as a sum of sparse tensor products.

A term κ·∏ g_j(y_j) of y_k' has one small matrix a slot. Its row a expands g_j·p_a in the p_b, or
g_k·dp_a/dy in slot k. For a power g_j, recurrences give it without an integral.
"""

import os
from collections.abc import Sequence
from functools import cache
from math import comb, prod

import numpy as np
from scipy import sparse, special

from dulac.algorithms.galerkin.basis import Basis, Box, Floats, legendre, ranges
from dulac.algorithms.galerkin.product_form import ARGUMENT, Products
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.principal import shown, substitute
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, se

_BYTES_AN_ENTRY = 48
"""A value and its index take 12, and assembly holds about four copies."""
_SPARE_NODES = 100
"""Gauss's rule is then exact for a function that a polynomial of degree 200 represents."""
_QUADRATURE_NOISE = 1e-13
"""Entries below this share of the largest are rounding errors, where parity gives a zero."""


def operator_matrix(
    field: Sequence[Products], variables: Sequence[Expr], box: Box, basis: Basis
) -> sparse.csr_array:
    """Return M, such that h' = M·h is the Galerkin projection of y' = field(y)."""

    @cache
    def factor(slot: int, function: Expr, differentiated: bool) -> sparse.csr_array:
        centre, width = box.centre[slot], box.width[slot]
        if (power := _power_in(function)) is None:
            matrix = _by_quadrature(centre, width, function, variables[slot], basis.order)
        else:
            matrix = _by_recurrence(centre, width, power, basis.order)
        if differentiated:
            matrix = _derivative(basis.order) @ matrix / width
        return sparse.csr_array(matrix)

    total = sparse.csr_array((len(basis), len(basis)))
    for k, component in enumerate(field):
        for functions, coefficient in component.items():
            factors = [factor(slot, g, slot == k) for slot, g in enumerate(functions)]
            total += coefficient * _tensor_product(factors, basis, k)
    return total


def require_memory(parts: Sequence[Sequence[Products]], order: int) -> None:
    """Refuse a basis whose stacked matrix, by a rough count of entries, would not fit in memory."""
    dimension = len(parts[0])
    size = comb(dimension + order, order)
    degree = order // dimension  # that of a typical basis function in one variable
    widths = [
        prod(1 + degree + min(degree, _power_in(g) or order) for g in term if g != 1)
        for part in parts
        for component in part
        for term in component
    ]
    a_row = min(size, (max(widths, default=0) + len(widths)) * (1 + degree // 2)) + 2 * dimension
    if (size * a_row * len(parts) + 4 * order**2) * _BYTES_AN_ENTRY > memory():
        count = f"{size:,}" if size < 10**15 else "more than 10^15"
        raise InputError(
            f"order {order} in dimension {dimension} makes a basis of {count} functions, too "
            f"large for this machine's {memory() / 2**30:.0f} GB of memory; lower the order"
        )


def memory() -> int:
    """Return the machine's memory in bytes, or 8 GB where the system does not tell."""
    if not hasattr(os, "sysconf"):
        return 8 * 2**30
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def _power_in(function: Expr) -> int | None:
    """Return γ if the function is y^γ, with γ a natural number."""
    if function == 1:
        return 0
    base, power = function.args if function.is_Pow else (function, se.Integer(1))
    return int(power) if base == ARGUMENT and power.is_Integer and power > 0 else None


def _by_quadrature(
    centre: float, width: float, function: Expr, variable: Expr, order: int
) -> Floats:
    """Expand function·p_a by Gauss's rule."""
    nodes, weights = special.roots_legendre(2 * order + _SPARE_NODES)
    values = FloatFunction([ARGUMENT], [function])([centre + width * nodes])[0]
    if not np.isfinite(values).all():
        culprit = shown(substitute(function, {ARGUMENT: variable}))
        raise InputError(
            f"{abridged(culprit)} is not real and finite for all "
            f"{variable} from {centre - width:.6g} to {centre + width:.6g}, which is the box; "
            "change its scale, or the times"
        )
    table = legendre(nodes, order)
    matrix: Floats = table.T @ (table * (weights * values / 2)[:, None])
    matrix[np.abs(matrix) < _QUADRATURE_NOISE * np.abs(matrix).max()] = 0
    return matrix


def _by_recurrence(centre: float, width: float, power: int, order: int) -> Floats:
    """Expand y^power·p_a by u·p_a = β_(a+1)·p_(a+1) + β_a·p_(a−1), β_a = a/√(4a² − 1)."""
    # Degrees above the order take part, since later factors bring them back.
    a = np.arange(1, order + power + 1)
    beside = width * a / np.sqrt(4.0 * a**2 - 1)
    matrix = np.eye(order + 1, order + power + 1)
    for _ in range(power):
        previous, matrix = matrix, centre * matrix
        matrix[:, 1:] += previous[:, :-1] * beside
        matrix[:, :-1] += previous[:, 1:] * beside
    return matrix[:, : order + 1]


def _derivative(order: int) -> Floats:
    """Expand p_a' = Σ √((2a + 1)(2b + 1))·p_b, over b = a − 1, a − 3, …"""
    a, b = np.indices((order + 1, order + 1))
    return np.where((a > b) & ((a - b) % 2 == 1), np.sqrt((2 * a + 1) * (2 * b + 1)), 0.0)


def _tensor_product(
    factors: Sequence[sparse.csr_array], basis: Basis, differentiated: int
) -> sparse.csr_array:
    """Return the part of a Kronecker product that lies in the basis, never forming the rest."""
    rows = np.flatnonzero(basis.degrees[:, differentiated])
    columns, degree = np.zeros_like(rows), np.zeros_like(rows)
    entries = np.ones(len(rows))
    for slot in reversed(range(basis.dimension)):
        factor, own = factors[slot], basis.degrees[rows, slot]
        # How many entries of each row of the factor leave the total degree within the order.
        within = np.cumsum(factor.toarray() != 0, axis=1)
        parents, nth = ranges(within[own, basis.order - degree])
        chosen = factor.indptr[own][parents] + nth
        rows, degree = rows[parents], degree[parents] + factor.indices[chosen]
        columns = columns[parents] + basis.offset(slot, degree)
        entries = entries[parents] * factor.data[chosen]
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return sparse.csr_array((entries, places), shape=(len(basis), len(basis)))

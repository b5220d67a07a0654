"""Difference covers and rulers from algebra.

A *ruler* of reach s spans every distance from 1 to s. Modulo L, one of reach ``L // 2`` is a
*cover*: it has every lag, and so full rank.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from itertools import accumulate, count

import numpy as np

from .._support.checks import Array

# Small rulers with their reach, to be repeated at the scale of a Singer set.
_SMALL_RULERS = (
    (6, (0, 1, 4, 6)),
    (9, (0, 1, 4, 7, 9)),
    (13, (0, 1, 6, 9, 11, 13)),
    (18, (0, 6, 9, 10, 17, 22, 24)),
)
_MULTIPLIERS_TRIED = 1024


def prime_factors(number: int) -> list[int]:
    factors = []
    for divisor in range(2, math.isqrt(number) + 1):
        if number % divisor == 0:
            factors.append(divisor)
            while number % divisor == 0:
                number //= divisor
    return factors + [number] * (number > 1)


def singer_orders() -> Iterator[int]:
    """Yield the prime powers p, for each of which the period p² + p + 1 has a perfect cover."""
    return (order for order in count(2) if len(prime_factors(order)) == 1)


def singer_period(order: int) -> int:
    return order * order + order + 1


def singer_order(period: int) -> int | None:
    order = math.isqrt(period)
    return order if singer_period(order) == period and len(prime_factors(order)) == 1 else None


@cache
def singer_set(order: int) -> tuple[int, ...]:
    """Return p + 1 offsets in which every lag modulo p² + p + 1 occurs exactly once.

    They are the exponents i for which αⁱ has zero trace from GF(p³) to GF(p), α being primitive.
    Field elements are vectors over the prime field, on which α acts as a companion matrix.
    """
    (prime,) = prime_factors(order)
    degree = 3 * round(math.log(order, prime))
    alpha = _primitive_companion(prime, degree)
    frobenius = _orbit(_power(alpha, order, prime), degree, prime)
    trace = np.eye(degree, dtype=np.int64) + frobenius + frobenius @ frobenius
    traces = trace @ _orbit(alpha, singer_period(order), prime) % prime
    return tuple(np.flatnonzero(~traces.any(axis=0)).tolist())


def bose_chowla_order(period: int) -> int | None:
    """Return p if the period is p² − 1 and p is a prime power."""
    order = math.isqrt(period + 1)
    return order if order * order == period + 1 and len(prime_factors(order)) == 1 else None


@cache
def bose_chowla_set(order: int) -> tuple[int, ...]:
    """Return p offsets that have each lag modulo p² − 1 once, but for the multiples of p + 1.

    They are the exponents i for which αⁱ lies on the line α + GF(p) in GF(p²), α being primitive.
    The map ``z ↦ zᵖ − z`` is linear and vanishes just on GF(p), so it is constant on that line.
    """
    (prime,) = prime_factors(order)
    degree = 2 * round(math.log(order, prime))
    alpha = _primitive_companion(prime, degree)
    frobenius = _orbit(_power(alpha, order, prime), degree, prime)
    images = (frobenius - np.eye(degree, dtype=np.int64)) @ _orbit(alpha, order**2 - 1, prime)
    return tuple(np.flatnonzero(~((images - images[:, 1:2]) % prime).any(axis=0)).tolist())


def _primitive_companion(prime: int, degree: int) -> Array:
    units = prime**degree - 1
    divisors = [units // factor for factor in prime_factors(units)]
    identity = np.eye(degree, dtype=np.int64)
    matrix = np.eye(degree, k=-1, dtype=np.int64)
    for code in count(prime + 1):
        matrix[:, -1] = [code // prime**digit % prime for digit in range(degree)]
        is_one = (np.array_equal(_power(matrix, n, prime), identity) for n in [units, *divisors])
        if next(is_one) and not any(is_one):
            break
    return matrix


def _power(matrix: Array, exponent: int, prime: int) -> Array:
    result = np.eye(len(matrix), dtype=np.int64)
    for bit in f"{exponent:b}":
        result = result @ result % prime
        if bit == "1":
            result = result @ matrix % prime
    return result


def _orbit(matrix: Array, length: int, prime: int) -> Array:
    """Return the columns 1, β, β², … for the element β that `matrix` multiplies by."""
    columns = np.eye(len(matrix), 1, dtype=np.int64)
    while columns.shape[1] < length:
        columns = np.hstack([columns, matrix @ columns % prime])
        matrix = matrix @ matrix % prime
    return columns[:, :length]


def wichmann_ruler(reach: int) -> list[int]:
    """Return the Wichmann ruler with the fewest marks that has this reach: about √(3·reach)."""
    if reach <= 1:
        return list(range(reach + 1))

    def repeats(r: int) -> int:
        return max(0, math.ceil((reach - 4 * r * (r + 2) - 3) / (4 * r + 3)))

    r = min(range(math.isqrt(reach) + 1), key=lambda r: 4 * r + repeats(r))
    gaps = [1] * r + [r + 1] + [2 * r + 1] * r + [4 * r + 3] * repeats(r)
    return [0, *accumulate(gaps + [2 * r + 2] * (r + 1) + [1] * r)]


def leech_rulers(reach: int) -> Iterator[list[int]]:
    """Yield copies of Singer sets at the marks of small rulers, with about √(2.67·reach) marks.

    For each small ruler, one has this reach, and the one before may fall just short.
    """
    for small_reach, small in _SMALL_RULERS:
        orders = []
        for order in singer_orders():
            orders.append(order)
            if small_reach * singer_period(order) >= reach:
                break
        for order in orders[-2:]:
            period = singer_period(order)
            yield [period * mark + offset for mark in small for offset in _tightest_singer(order)]


@cache
def _tightest_singer(order: int) -> list[int]:
    """Return the multiple of a Singer set that spans least, which extends a Leech ruler most."""
    period = singer_period(order)
    multiples = np.sort(np.outer(units(period)[:_MULTIPLIERS_TRIED], singer_set(order)) % period)
    gaps = np.diff(multiples, prepend=multiples[:, -1:] - period)
    best, first = np.unravel_index(gaps.argmax(), gaps.shape)
    return sorted(((multiples[best] - multiples[best, first]) % period).tolist())


def units(period: int) -> Array:
    """Return the multipliers, up to sign, that permute the lags."""
    candidates = np.arange(1, max(1, period // 2) + 1)
    return candidates[np.gcd(candidates, period) == 1]

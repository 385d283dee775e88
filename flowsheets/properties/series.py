"""The double power series of IAPWS-IF97, arranged so that they and their derivatives take few operations."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from math import factorial, prod

from steamfit.solvers.jets import Symbol

Terms = Sequence[tuple[int, int, float]]
Series = Callable[[int, int], Symbol]  # the derivative of order i in a and order j in b


def _powers(base: Symbol) -> Callable[[int], Symbol]:
    @cache
    def power(exponent: int) -> Symbol:
        if exponent in (0, 1, -1):
            return base**exponent
        return power(int(exponent / 2)) * power(exponent - int(exponent / 2))

    return power


def _falling(exponent: int, order: int) -> int:
    return prod(range(exponent - order + 1, exponent + 1))


def by_powers_of_b(terms: Terms, a: Symbol, b: Symbol) -> Series:
    """The sum of n a**I b**J by Horner's rule in b. What depends on `a` alone is shared while b is iterated."""
    a_to, b_to = _powers(a), _powers(b)

    def derivative(i: int, j: int) -> Symbol:
        factors: dict[int, Symbol] = defaultdict(int)
        for k_a, k_b, n in terms:
            factors[k_b] += n * _falling(k_a, i) * a_to(k_a)
        total, above = 0, max(factors)
        for k_b in sorted(factors, reverse=True):
            total, above = total * b_to(above - k_b) + factors[k_b] * _falling(k_b, j), k_b
        return total * b_to(above - j) * a_to(-i)

    return derivative


def about(terms: Terms, a: Symbol, b: Symbol, a0: Symbol, b0: Symbol) -> Series:
    """The same sum as its cubic about (a0, b0): exact there to the third derivative, and cheap to differentiate."""
    a_to, b_to = _powers(a0), _powers(b0)
    groups: dict[int, list[tuple[int, Symbol]]] = defaultdict(list)
    for k_a, k_b, n in terms:
        groups[k_a].append((k_b, n * b_to(k_b)))
    inner = [
        {k_a: a_to(k_a) * sum(_falling(k_b, j) * term for k_b, term in group) for k_a, group in groups.items()}
        for j in range(4)
    ]

    @cache
    def at_centre(i: int, j: int) -> Symbol:
        return sum(_falling(k_a, i) * part for k_a, part in inner[j].items()) * a_to(-i) * b_to(-j)

    def derivative(i: int, j: int) -> Symbol:
        steps = [(k, m) for k in range(4) for m in range(4) if k + m <= min(2, 3 - i - j)]
        return sum(
            at_centre(i + k, j + m) / (factorial(k) * factorial(m)) * (a - a0) ** k * (b - b0) ** m for k, m in steps
        )

    return derivative

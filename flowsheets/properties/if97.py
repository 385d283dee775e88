"""The forward equations of IAPWS-IF97, regions 1 to 4, as CasADi expressions in SI units."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import casadi as ca

from flowsheets.properties import if97_tables as tables
from solvers.jets import Symbol

GAS_CONSTANT = 461.526
CRITICAL_TEMPERATURE, CRITICAL_DENSITY = 647.096, 322.0
REGION_3_TEMPERATURE, REGION_3_PRESSURE = 623.15, 16.5291642526e6  # where saturation enters region 3


class Properties(NamedTuple):
    p: Symbol
    T: Symbol
    h: Symbol
    s: Symbol
    v: Symbol


def _series(terms: Sequence[tuple[int, int, float]], a: Symbol, b: Symbol) -> tuple[Symbol, Symbol, Symbol]:
    """The sum of n a**I b**J, and its derivatives with respect to a and to b."""

    @cache
    def power(which: int, exponent: int) -> Symbol:
        if exponent in (0, 1, -1):
            return (a, b)[which] ** exponent
        half = int(exponent / 2)
        return power(which, half) * power(which, exponent - half)

    total = sum(n * power(0, i) * power(1, j) for i, j, n in terms)
    by_a = sum(n * i * power(0, i - 1) * power(1, j) for i, j, n in terms if i)
    by_b = sum(n * j * power(0, i) * power(1, j - 1) for i, j, n in terms if j)
    return total, by_a, by_b


def _from_gibbs(p: Symbol, T: Symbol, gamma: Symbol, pi_gamma_pi: Symbol, tau_gamma_tau: Symbol) -> Properties:
    R = GAS_CONSTANT
    return Properties(p, T, h=R * T * tau_gamma_tau, s=R * (tau_gamma_tau - gamma), v=R * T * pi_gamma_pi / p)


def region_1(p: Symbol, T: Symbol) -> Properties:
    pi, tau = p / 16.53e6, 1386 / T
    gamma, by_a, gamma_tau = _series(tables.REGION_1, 7.1 - pi, tau - 1.222)
    return _from_gibbs(p, T, gamma, -pi * by_a, tau * gamma_tau)


def region_2(p: Symbol, T: Symbol) -> Properties:
    pi, tau = p / 1e6, 540 / T
    ideal, _, ideal_tau = _series(tables.REGION_2_IDEAL, pi, tau)
    residual, residual_pi, residual_tau = _series(tables.REGION_2_RESIDUAL, pi, tau - 0.5)
    return _from_gibbs(p, T, ca.log(pi) + ideal + residual, 1 + pi * residual_pi, tau * (ideal_tau + residual_tau))


def region_3(v: Symbol, T: Symbol) -> Properties:
    R, delta, tau = GAS_CONSTANT, 1 / (v * CRITICAL_DENSITY), CRITICAL_TEMPERATURE / T
    series, series_delta, phi_tau = _series(tables.REGION_3, delta, tau)
    phi = tables.REGION_3_LOGARITHM * ca.log(delta) + series
    delta_phi_delta = tables.REGION_3_LOGARITHM + delta * series_delta
    return Properties(
        p=R * T * delta_phi_delta / v,
        T=T,
        h=R * T * (tau * phi_tau + delta_phi_delta),
        s=R * (tau * phi_tau - phi),
        v=v,
    )


def saturation_temperature(p: Symbol) -> Symbol:
    """Region 4. The standard's equation is a quadratic in both pressure and temperature, so this is exact."""
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = tables.REGION_4
    beta = ca.sqrt(ca.sqrt(p / 1e6))
    E, F, G = beta**2 + n3 * beta + n6, n1 * beta**2 + n4 * beta + n7, n2 * beta**2 + n5 * beta + n8
    D = 2 * G / (-F - ca.sqrt(F**2 - 4 * E * G))
    return (n10 + D - ca.sqrt((n10 + D) ** 2 - 4 * (n9 + n10 * D))) / 2


def boundary_2_3_temperature(p: Symbol) -> Symbol:
    n3, n4, n5 = tables.BOUNDARY_2_3
    return n4 + ca.sqrt((p / 1e6 - n5) / n3)

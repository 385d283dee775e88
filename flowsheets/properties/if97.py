"""The forward equations of IAPWS-IF97, regions 1 to 4, as CasADi expressions in SI units."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import casadi as ca

from steamfit.flowsheets.properties import if97_tables as tables
from steamfit.flowsheets.properties.series import Series, Terms, about, by_powers_of_b
from steamfit.solvers.jets import Symbol

GAS_CONSTANT = 461.526
CRITICAL_TEMPERATURE, CRITICAL_DENSITY = 647.096, 322.0
REGION_3_TEMPERATURE, REGION_3_PRESSURE = 623.15, 16.5291642526e6  # where saturation enters region 3


class Properties(NamedTuple):
    p: Symbol
    T: Symbol
    h: Symbol
    s: Symbol
    v: Symbol
    cp: Symbol = None  # in regions 1 and 2


# Each region takes an optional `centre`: a second pair of arguments about which its series is replaced by a cubic.
Centre = tuple[Symbol, Symbol] | None


def _series(
    terms: Terms, reduced: Callable[..., tuple[Symbol, Symbol]], at: tuple[Symbol, Symbol], centre: Centre
) -> Series:
    return by_powers_of_b(terms, *reduced(*at)) if centre is None else about(terms, *reduced(*at), *reduced(*centre))


def _from_gibbs(
    p: Symbol, T: Symbol, tau: Symbol, gamma: Symbol, pi_gamma_pi: Symbol, by_tau: Sequence[Symbol]
) -> Properties:
    R, (gamma_tau, gamma_tau_tau) = GAS_CONSTANT, by_tau
    h, s, v = R * T * tau * gamma_tau, R * (tau * gamma_tau - gamma), R * T * pi_gamma_pi / p
    return Properties(p, T, h, s, v, cp=-R * tau**2 * gamma_tau_tau)


def region_1(p: Symbol, T: Symbol, centre: Centre = None) -> Properties:
    gamma = _series(tables.REGION_1, lambda p, T: (7.1 - p / 16.53e6, 1386 / T - 1.222), (p, T), centre)
    return _from_gibbs(p, T, 1386 / T, gamma(0, 0), -p / 16.53e6 * gamma(1, 0), (gamma(0, 1), gamma(0, 2)))


def region_2(p: Symbol, T: Symbol, centre: Centre = None) -> Properties:
    pi, tau = p / 1e6, 540 / T
    ideal = _series(tables.REGION_2_IDEAL, lambda p, T: (ca.SX(1), 540 / T), (p, T), centre)
    residual = _series(tables.REGION_2_RESIDUAL, lambda p, T: (p / 1e6, 540 / T - 0.5), (p, T), centre)
    gamma, *by_tau = (ideal(0, j) + residual(0, j) for j in range(3))
    return _from_gibbs(p, T, tau, ca.log(pi) + gamma, 1 + pi * residual(1, 0), by_tau)


def region_3(v: Symbol, T: Symbol, centre: Centre = None) -> Properties:
    def reduced(v: Symbol, T: Symbol) -> tuple[Symbol, Symbol]:
        return 1 / (v * CRITICAL_DENSITY), CRITICAL_TEMPERATURE / T

    R, (delta, tau), series = GAS_CONSTANT, reduced(v, T), _series(tables.REGION_3, reduced, (v, T), centre)
    phi = tables.REGION_3_LOGARITHM * ca.log(delta) + series(0, 0)
    delta_phi_delta, tau_phi_tau = tables.REGION_3_LOGARITHM + delta * series(1, 0), tau * series(0, 1)
    h, s = R * T * (tau_phi_tau + delta_phi_delta), R * (tau_phi_tau - phi)
    return Properties(R * T * delta_phi_delta / v, T, h, s, v)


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

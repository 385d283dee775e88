"""Factors are those of NIST Special Publication 811, or follow from the units' definitions."""

import pandas as pd
import pytest

import steamfit
from steamfit.flowsheets import unit_names
from steamfit.flowsheets.units import to_si, unit
from steamfit.solvers.errors import InputError

POUND, BTU, AT = 0.45359237, 1055.056, 98066.5


@pytest.mark.parametrize(
    ("spellings", "like", "factor"),
    [
        ("t/h|mt/h|Tonnes per hour|metric ton/hr|t h-1|t·h⁻¹|т/ч|吨/小时|MTPH", "kg/s", 1 / 3.6),
        ("klb/hr|k lb/h|kpph|k#/hr|KLBS/HR", "kg/s", 1000 * POUND / 3600),
        ("short tons/hr|ston/h", "kg/s", 2000 * POUND / 3600),
        ("m3/h|m³/hr|m^3/h|m**3/hour|cu. m/hr", "m3/s", 1 / 3600),
        ("Mcal/h|megacalorie/hour", "kW", 1163),
        ("kcal/kg|cal/g|ккал/кг", "kJ/kg", 4186.8),
        ("kcal/kg°C|kcal/kg K|kcal/(kg*K)|kcal/kg/degC|Btu/lb-F|Btu/lb.degR", "J/(kg*K)", 4186.8),
        ("W/m2K|W/m²·K|W/(m2 K)|W m-2 K-1", "W/(m**2*K)", 1),
        ("MMBtu/hr", "MW", 1e6 * BTU / 3600),
        ("kg/cm2|kgf/cm²|kg/cm2(a)|ata|кгс/см2", "bar", AT),
        ("mm w.g.|mmH2O|mm WC|mmWS", "bar", 9.80665),
        ("MPa|MPa abs|N/mm2|megapascals", "bar", 1e6),
        ("degF/min", "K/s", 5 / 9 / 60),
    ],
)
def test_spellings_in_any_letter_case(spellings, like, factor):
    for spelling in spellings.split("|"):
        for written in {spelling, spelling.upper(), spelling.lower().replace("n/mm2", "N/mm2")}:
            assert to_si(f"1 {written}", unit(like)) == pytest.approx(factor, rel=1e-6)


@pytest.mark.parametrize(
    ("spellings", "boiling"),
    [
        ("degC|degreeC|degree_Celsius|degrees Celsius|DEG. C|deg_C|oC|ºC|˚C|℃|°С|C|Grad C|centigrade|摄氏度", 100),
        ("degF|degreeF|degree_Fahrenheit|oF|° F|℉|F|DEGF", 212),
        ("K|°K|degK|Kelvin", 373.15),
        ("degR|°R|rankine", 671.67),
    ],
)
def test_every_temperature_keeps_its_offset(spellings, boiling):
    for spelling in spellings.split("|"):
        assert unit(spelling).to_si(boiling) == pytest.approx(373.15, rel=1e-12), spelling


@pytest.mark.parametrize("spelling", ["barg", "bar g", "BAR(G)", "barü", "kg/cm²g", "kPaG", "psi gauge", "atü"])
def test_a_gauge_pressure_gains_an_atmosphere_and_a_difference_does_not(spelling):
    assert to_si(f"0 {spelling}", unit("bar")) == 101_325
    assert to_si(f"0 {spelling}", unit("psid")) == 0


@pytest.mark.parametrize("spelling", ["ton/hr", "TONS/H", "Mlb/hr", "mlb/h", "MBtu/h", "TPH", "st/h", "kJ/ton"])
def test_a_spelling_with_two_meanings_is_refused(spelling):
    with pytest.raises(InputError, match="two ways"):
        unit(spelling)


@pytest.mark.parametrize("spelling", ["dt/h", "ct/h", "Mpsi", "fl/h", "R", "kg/", "kg//s", "m^9^9", "Good"])
def test_nothing_falls_through_to_a_meaning_that_no_plant_intends(spelling):
    with pytest.raises(InputError, match="unknown unit"):
        unit(spelling)


def test_every_name_in_the_table_is_a_unit():
    assert all(unit(spelling).factor > 0 for spelling in unit_names.NAMES)


def test_a_shaft_turns_once_in_a_cycle(read):
    assert read("l,n [Hz],f [rpm]\na,50,3000\n", ["n", "f"], {"n": "rpm", "f": "1/s"}).values.loc["a"].tolist() == (
        pytest.approx([3000, 50])
    )


def test_a_unit_that_only_labels_a_plain_number_is_converted_to():
    plant = {"variables": {"v": {"guess": 36}}, "sensors": {"F": {"measures": "v", "unit": "t/h", "sigma": 1}}}
    row = steamfit.reconcile(plant, pd.DataFrame({"F [kg/s]": [10.0]})).to_json()["rows"][0]
    assert row["sensors"]["F"]["measured"] == pytest.approx(36)

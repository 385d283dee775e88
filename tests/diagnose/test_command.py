"""The example's simulated months, the plant file's section, and bad input."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steamfit
from steamfit.examples import folders
from steamfit.loading.prices import fuel_price
from steamfit.modelling import Degradation, Equipment

EXAMPLE = folders()["worn-cycle"]
FIT = EXAMPLE / "baseline.fit"
LEAK, FOULING = "boiler to condenser: steam leak", "condenser: fouling or air"


@pytest.fixture(scope="module")
def data():
    return pd.read_csv(EXAMPLE / "data.csv", index_col=0, parse_dates=True)


def said(result):
    return " ".join(statement.text for statement in result.verdict())


def with_section(**section):
    return steamfit.load("worn-cycle").document.content | {"diagnose": section}


def test_the_months_give_when_each_fault_began_and_what_it_has_cost(data, tmp_path):
    result = steamfit.diagnose("worn-cycle", data[:"2025-07"][::7], by="month", fuel_price="12.6 EUR/MWh")
    likely = result.findings.query("probability > 0.5")
    assert likely["since"].to_dict() == {
        FOULING: "2025-04",
        "T_feed: shift": "2025-04",
        LEAK: "2025-05",
        "HP1, HP2: efficiency": "2025-06",
    }
    assert abs(result.periods["heat_rate_change"].iloc[0]) < 5
    leak, power = likely.loc[LEAK], result.values["net_power"].iloc[-13:].mean()
    assert leak["size"] == pytest.approx(0.012, abs=0.003)
    assert leak["fuel"] == pytest.approx(leak["heat_rate"] * power / 1000, rel=0.01)
    assert leak["money"] == pytest.approx(3.5 * leak["fuel"]) and leak["power"] == pytest.approx(
        power * leak["heat_rate"] / 8400, rel=0.02
    )
    assert leak["money_so_far"] == pytest.approx(leak["money"] * 24 * 92, rel=0.2)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") == 4 and "fouling or air" in page and "expected at this load" in page
    assert "100%" not in said(result) and "Its UA has moved by -2" in said(result)
    assert result.summary()["Periods"].at["2025-05", "newly seen"] == LEAK


def test_faults_that_come_and_grow_within_the_rows_are_not_put_down_to_sensors(data):
    likely = steamfit.diagnose("worn-cycle", data[::12]).findings.query("probability > 0.9")
    assert {*likely.index} == {FOULING, "T_feed: shift"}


def test_the_command_gives_the_promised_keys_whatever_the_workers(cli, data, tmp_path):
    data["2025-04-20":"2025-05-18"][::9].to_csv(tmp_path / "some.csv")
    arguments = "diagnose", "worn-cycle", "some.csv", "--fit", FIT, "--by", "month", "--fuel-price", 4, "--json"
    document = cli(*arguments, "--jobs", 2, "--out", "found.csv").json
    alone = steamfit.diagnose("worn-cycle", tmp_path / "some.csv", by="month", fuel_price=4).to_json()
    assert document["heat_rate_change"] == pytest.approx(alone["heat_rate_change"] | {"unit": "kJ/kWh"})
    assert [f["probability"] for f in document["findings"]] == sorted(
        (f["probability"] for f in document["findings"]), reverse=True
    )
    leak = next(finding for finding in document["findings"] if finding["kind"] == "leak")
    assert leak["names"][0] == "boiler" and {"value", "sigma"} <= leak["heat_rate"].keys() & leak["size"].keys()
    assert len(document["rows"]) == 10 and len(document["periods"]) == 2
    assert set(pd.read_csv(tmp_path / "found.csv")["period"]) == {"2025-04", "2025-05"}


@pytest.mark.parametrize("name", ["format-1.fit", "format-2.fit"])
def test_an_older_fit_works_and_is_called_less_sharp(data, name):
    result = steamfit.diagnose("worn-cycle", data["2025-07":][::12], fit=Path(__file__).with_name(name))
    assert result.findings.at[FOULING, "probability"] > 0.9 and "would be sharper" in said(result)


def test_readings_that_show_nothing_give_no_heat_rate_and_no_all_clear(data):
    result = steamfit.diagnose("worn-cycle", data[["T_feed", "p_main"]][::200])
    assert result.breakdown.empty and "good" not in {statement.level for statement in result.verdict()}
    for words in ("do not show the heat rate", "24 of 26 sensors have no readings", "Use --by week"):
        assert words in said(result)


def test_a_repeated_time_counts_once_and_flows_in_another_unit_are_called_that(data):
    twice = pd.concat([data[:3], data[:3]])
    result = steamfit.diagnose("worn-cycle", twice.assign(F_feed=3.6 * twice["F_feed"]))
    assert result.periods["hours"].tolist() == [24] and "in another unit" in said(result)


def test_few_rows_and_far_loads_are_told(data):
    assert "too few to tell a spike" in said(steamfit.diagnose("worn-cycle", data[:2]))
    baseline = pd.read_csv(EXAMPLE / "baseline.csv", index_col=0).query("F_main > 155")[:6]
    low, fit = data.query("F_main < 115")[:4], steamfit.identify("worn-cycle", baseline, stages=(2, 3))
    for result in (
        steamfit.diagnose("worn-cycle", low, fit=fit),
        steamfit.reconcile("worn-cycle", low, fit=fit, keep_all=True),
    ):
        assert "In 4 of 4 rows, steam_flow is far outside the baseline's" in said(result)


@pytest.mark.parametrize(
    ("plant", "options", "expected"),
    [
        ("reference-cycle", {}, "steamfit identify PLANT DATA --save"),
        ("kharanor", {"fit": FIT}, "does not suit kharanor"),
        ("worn-cycle", {"by": "load"}, "day, week or month"),
        ("worn-cycle", {"fuel_price": "3,5"}, "a fuel price is a number"),
        ("worn-cycle", {"fuel_price": "12 MWh"}, "write '12/MWh'"),
        ("worn-cycle", {"fuel_price": "12 EUR MWh"}, "a fuel price is a number"),
        ("worn-cycle", {"fuel_price": "4 USD/MBtu"}, "fuel price.*can be read two ways"),
        ("worn-cycle", {"fuel_price": "80 USD/t"}, "no one heating value"),
        ("reference-cycle", {"fit": FIT, "by": "day"}, "has no dates"),
    ],
)
def test_bad_input_says_what_to_do(plant, options, expected):
    with pytest.raises(steamfit.InputError, match=expected):
        steamfit.diagnose(plant, **options)


@pytest.mark.parametrize(
    ("written", "per_gj", "currency"),
    [
        ("$4", 4, "$"),
        ("€36/MWh", 10, "€"),
        ("36EUR Per MWh", 10, "EUR"),
        ("USD 4 / MMBtu", 3.79127, "USD"),
        ("4e1", 40, ""),
    ],
)
def test_a_price_as_people_write_it(written, per_gj, currency):
    assert fuel_price(steamfit.load("worn-cycle"), written) == (pytest.approx(per_gj / 1e9, rel=1e-5, abs=0), currency)


def test_a_plant_file_adds_drops_and_reweighs_faults(data):
    added = {"fault": "start-up valve", "from": "boiler.outlet", "to": "condenser.cascade", "typical": 0.01}
    plant = with_section(add=[added], drop=[LEAK], odds={"*: steam lost": 0.01})
    found = steamfit.diagnose(plant, data["2025-05-10":"2025-05-15"][::3], fit=FIT).findings
    assert found.at["boiler to condenser: start-up valve", "probability"] > 0.9 and LEAK not in found.index


class Nozzle(Equipment):
    FAULTS = (Degradation("erosion", "area", 0.1),)

    def equations(self):
        inlet, outlet = self.inlet_port(), self.outlet_port()
        area = self.coefficient("area", 0.001, "m2")
        self.equation("mass", outlet.m == inlet.m)
        self.equation("energy", outlet.h == inlet.h)
        self.equation("flow", inlet.m**2 == area**2 * 2 * (inlet.p - outlet.p) / inlet.v)


def test_a_users_block_declares_its_own_fault():
    content = {
        "equipment": {"a": {"type": "source", "T": 20}, "N": {"type": "nozzle"}, "b": {"type": "sink", "p": 1}},
        "connections": ["a -> N -> b"],
        "inputs": {"a.p": 5},
        "identify": {"free": ["N.area"]},
        "sensors": {f"{x}{k}": {"measures": f"a.{x}", "sigma": 0.05} for x in "mp" for k in range(2)},
    }
    plant = steamfit.load(content, blocks={"nozzle": Nozzle})

    def readings(area):
        values = steamfit.simulate(plant, {"N.area": area}, sweep={"a.p": [3, 4, 5, 6]}).values
        return pd.DataFrame({f"{x}{k}": values[f"a.{x}"].to_numpy() for x in "mp" for k in range(2)})

    result = steamfit.diagnose(plant, readings(0.0011), fit=steamfit.identify(plant, readings(0.001)))
    assert result.findings.loc["N: erosion", ["probability", "size_percent"]].tolist() == pytest.approx(
        [1, 10], rel=0.05
    )
    assert "nothing is priced" in said(result)


@pytest.mark.parametrize(
    ("section", "expected"),
    [
        ({"drop": ["split: chnage"]}, "drop.*Did you mean 'split: change'"),
        ({"add": [{"typical": 0.1}]}, "item 1.*give a 'coefficient'"),
    ],
)
def test_plain_equations_are_diagnosed_and_their_section_is_checked(section, expected):
    plant = {
        "variables": ["F", "G"],
        "parameters": {"split": 0.5},
        "equations": ["G == split * F"],
        "sensors": {f"{x}{k}": {"measures": x, "sigma": 0.5} for x in "FG" for k in range(2)},
    }
    before, after = (
        pd.DataFrame(
            {f"{x}{k}": [F * share if x == "G" else F for F in range(60, 120, 10)] for x in "FG" for k in range(2)}
        )
        for share in (0.6, 0.55)
    )
    fit = steamfit.identify(plant, before)
    assert steamfit.diagnose(plant, after, fit=fit).findings.at["split: change", "size"] == pytest.approx(
        -0.05, abs=1e-3
    )
    spiked = steamfit.diagnose(plant, before + np.eye(6, 4) * 30, fit=fit)
    assert spiked.findings.empty and "but 4 of 6 rows fail their test or lose readings" in said(spiked)
    with pytest.raises(steamfit.InputError, match=expected):
        steamfit.diagnose(plant | {"diagnose": section}, after, fit=fit)

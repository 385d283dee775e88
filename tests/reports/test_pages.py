from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest

import steamfit
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports import intervals, style, sweeps, time_series
from steamfit.results.states import Reconciliation

SCRIPT = "<script>alert(1)</script>"
TAGS = [SCRIPT, r"$\x$ Расход 流量", "_" + "W" * 150]
SPLIT = f"""
name: "{SCRIPT}</title>"
description: "<img src=x onerror=alert(2)> {{{{ 7 * 7 }}}}"
variables: {{F1: {{guess: 100}}, F2: {{guess: 60}}, F3: {{guess: 40}}, hidden: {{guess: 1}}}}
parameters: {{split: {{value: 0.5, bounds: [0, 1], fit: true}}}}
equations: [F1 == F2 + F3, F2 == split * F1]
sensors:
  '{TAGS[0]}': {{measures: F1, sigma: 1}}
  '{TAGS[1]}': {{measures: F2, sigma: 1}}
  '{TAGS[2]}': {{measures: F3, sigma: 1}}
"""


@pytest.fixture
def split(plant_file):
    return steamfit.load(plant_file(SPLIT))


def readings(labels):
    return pd.DataFrame(np.random.default_rng(1).normal([100, 50, 50], 1, (len(labels), 3)), labels, TAGS)


def test_users_text_stays_text(split, opened):
    labels = ["</svg><script>alert(3)</script>", r"$\frac$", "_Режим " + "щ" * 300]
    result = steamfit.identify(split, readings(labels))
    page = opened(result)
    assert page.titles == ["Coefficients with their intervals", "Deviations by sensor and condition"]
    assert page.locator("script, img").count() == 0
    assert page.title() == f"{SCRIPT}</title>: identify"
    assert "{{ 7 * 7 }}" in page.locator("footer").inner_text()
    in_figures = page.locator("svg text").all_text_contents()
    assert {SCRIPT, TAGS[1], labels[1]} <= set(in_figures)
    assert any("_Режим" in text for text in in_figures)
    assert page.overlaps() == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 1440

    page.goto("about:blank")
    page.set_content(result._repr_html_())
    assert page.locator("script, img").count() == 0
    assert page.locator("td", has_text=SCRIPT).count()


def test_the_verdict_comes_first_and_the_policy_forbids_scripts(split, opened):
    result = steamfit.reconcile(split, readings(["one"]))
    page = opened(result)
    assert page.locator("h1 + .verdict span").all_inner_texts()[0] == result.verdict()[0].text
    assert page.locator("meta[http-equiv]").get_attribute("content").startswith("default-src 'none';")
    assert page.locator("tr", has_text="hidden").locator("td").all_inner_texts()[1:3] == ["-", "-"]


def test_100000_rows_with_failures_make_a_small_page(split, opened):
    few = steamfit.reconcile(split, readings(range(50))).estimates
    estimates = [few[k] for k in np.random.default_rng(2).integers(50, size=100_000)]
    estimates[40_000:50_000] = [Estimate.unknown(split.model.size, few[0].observations, "failed", "No.")] * 10_000
    labels = pd.date_range("2024-01-01", periods=100_000, freq="min").astype(str)
    page = opened(Reconciliation(split, labels, estimates))
    assert page.size < 500_000
    assert page.titles == ["Trends of the readings", "Test of each row", "Deviations by sensor and condition"]
    assert "10000 did not converge" in page.locator(".verdict").inner_text()
    assert "Feb" in page.locator("svg text").all_text_contents()
    assert page.overlaps() == []


@pytest.mark.parametrize("count", [1, 8])
def test_a_result_without_one_solved_row(split, tmp_path, count):
    seen = steamfit.reconcile(split, readings(["a"])).estimates[0].observations
    failed = Estimate.unknown(split.model.size, seen, "failed", "It did not converge.")
    Reconciliation(split, list("abcdefgh")[:count], [failed] * count).report(tmp_path / "r.html")
    assert "did not converge" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_pooling_keeps_a_single_wild_reading_and_its_estimate(split):
    [usual] = steamfit.reconcile(split, readings(["a"])).estimates
    wild = replace(usual, values=usual.values + 30, observations=replace(usual.observations, values=np.full(3, 150.0)))
    result = Reconciliation(split, [str(k) for k in range(5000)], [usual] * 1234 + [wild] + [usual] * 3765)
    with style.styled():
        axes = time_series.of_sensors(result).axes[0]
    assert [1234, 150] in axes.lines[0].get_xydata().tolist()
    band, ranges = axes.collections
    assert np.array(ranges.get_segments())[..., 1].max() == pytest.approx(result.values["F1"].max())
    lowest = result.values["F1"].min() - 1.96 * result.sigmas["F1"].max()
    assert band.get_paths()[0].vertices[:, 1].min() == pytest.approx(lowest, abs=1e-3)


def test_track(opened):
    page = opened(steamfit.track("tank", method="kalman"))
    assert page.titles[0] == "Trends of the readings"
    assert {"time [s]", "h [m]", "95% band"} <= set(page.locator("svg text").all_text_contents())
    assert page.overlaps() == []


def test_optimize_shows_the_saving_of_each_lever(opened):
    result = steamfit.optimize("reference-cycle")
    page = opened(result)
    assert [title.split(":")[0] for title in page.titles] == ["Saving by lever", "Flow diagram", "Expansion line"]
    assert page.overlaps() == []
    bars = intervals.savings(result.savings(), result.goal).axes[0].patches
    assert [bar.get_width() for bar in bars] == pytest.approx(list(result.savings()["saving_percent"]))


def test_best_heat_rate_against_load():
    result = steamfit.optimize("reference-cycle", sweep={"gross_power": [200, 140, 900, 170]})
    figures = sweeps.of_optimization(result)
    _, best = figures["Best heat rate against load"].axes[0].lines
    assert best.get_xdata() == pytest.approx([140, 170, 200])
    assert best.get_ydata() == pytest.approx(list(result.values["heat_rate"].iloc[[1, 3, 0]]))
    assert "1 of 4 cases have no result" in figures["Best heat rate against load"].get_supxlabel()
    for axes in figures["Best settings against load"].axes:
        low, high = axes.get_ylim()
        assert all(low < y < high for line in axes.lines for y in line.get_ydata())


def test_a_sweep_of_two_names_has_a_line_for_each_value_of_the_shorter():
    result = steamfit.simulate("reference-cycle", sweep={"river.T": [10, 30], "steam_flow": [120, 150, 180]})
    with style.styled():
        axes = sweeps.of_simulation(result).axes[0]
    assert axes.get_title("left") == "heat_rate [kJ/kWh]"
    assert np.ravel([line.get_ydata() for line in axes.lines]) == pytest.approx(list(result.values["heat_rate"]))


def test_coefficients_are_drawn_as_changes_with_95_percent_intervals():
    table = pd.DataFrame(
        {"value": [110, np.nan], "sigma": [5, np.nan], "unit": "kW/K", "start": 100.0, "flags": ["", "undetermined"]},
        ["a.UA", "b.UA"],
    )
    [axes] = intervals.coefficients(table).axes
    assert axes.collections[0].get_segments()[0][:, 0] == pytest.approx([0.2, 19.8], abs=1e-3)
    assert [text.get_text() for text in axes.texts] == ["110 ± 9.8 kW/K", "undetermined"]


def test_a_lopsided_or_open_interval_is_drawn_by_its_ends_and_its_flag_is_named():
    columns = {"value": [110, 120], "sigma": [50, np.nan], "low": [90, 80], "high": [160, np.inf]}
    table = pd.DataFrame(columns | {"unit": "kW/K", "start": 100.0, "flags": "profile interval"}, ["a.UA", "b.UA"])
    figure = intervals.coefficients(table)
    lines, _, _, open_ends = figure.axes[0].collections
    assert np.array(lines.get_segments())[..., 0] == pytest.approx(np.array([[-10, 60], [-20, 66]]))
    assert open_ends.get_offsets().tolist() == [[pytest.approx(66), 1]]
    assert [text.get_text() for text in figure.axes[0].texts] == ["110 kW/K (90 to 160)", "120 kW/K (above 80)"]
    assert figure.legends[0].get_texts()[-1].get_text() == "flagged: profile interval"


def test_figures_from_python_with_those_of_the_result(split, tmp_path):
    result, settings = steamfit.reconcile(split, readings(["a"])), dict(matplotlib.rcParams)
    result.extra_figures = lambda: {"Mine": style.panels(1)[0]}
    figures = result.figures()
    assert list(figures) == ["Mine", "Deviations by sensor and condition"]
    assert figures["Mine"]._repr_svg_().startswith("<svg")
    assert dict(matplotlib.rcParams) == settings


def test_a_failure_leaves_the_old_report(split, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    result, folder = steamfit.check(split), tmp_path / "out"
    folder.mkdir()
    (folder / "r.html").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    for name, words in (("r.html", "No space"), ("r.csv", "must end in .html"), ("none/r.html", "cannot be written")):
        with pytest.raises(steamfit.InputError, match=words):
            result.report(folder / name)
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("r.html", "old")]


def test_the_flag(cli, tmp_path):
    done = cli("check", "tank", "--report", "r.html", "--json")
    assert done.json["verdict"][0] in (tmp_path / "r.html").read_text(encoding="utf-8")

from functools import partial

import control
import numpy as np
import pandas as pd
import pytest

import steamfit
from benchmarks.coal_flow import bench, estimators, study
from steamfit.examples import folders


def loop_on_f2(gain, reset):
    """The bench's own f2, without the air's lead, under the PI controller."""
    f2 = bench.EarlierEstimate(lead=0)
    controller = control.c2d(control.tf([gain * reset, gain], [reset, 0]), bench.SAMPLE, "tustin")
    return control.feedback(controller * control.tf(f2.top, f2.bottom, bench.SAMPLE))


def test_the_papers_tunings_on_f2_alone():
    response = control.step_response(loop_on_f2(*bench.PAPER_TUNING), 3000)
    assert response.time[np.abs(response.outputs - 1) > 0.05].max() == pytest.approx(615, abs=10)
    assert np.abs(loop_on_f2(*bench.TIGHT_TUNING).poles()).max() > 1.0001


def test_the_bench_rests_until_the_load_steps_and_then_reaches_it():
    true = bench.run(bench.load_step(), noise=False)[1]
    assert true.loc[:198].std().max() < 1e-4
    assert true.iloc[0][["power", "T_steam", "p_steam"]].tolist() == pytest.approx([550, 540, 250], abs=1e-3)
    assert true.iloc[-1][["power", "T_steam", "p_steam"]].tolist() == pytest.approx([590, 540, 250], abs=3)


def test_on_a_worn_mill_the_filter_beats_the_earlier_estimate():
    filters = {study.MILLS: partial(estimators.extended_filter, "coal-flow")}
    trial = bench.trials("worn")["load steps, 550-590 MW"]
    variances = study.errors(trial, filters).var(skipna=False)
    assert variances[study.MILLS] < 0.25 * variances[study.EARLIER]


def test_as_feedback_the_filter_answers_poorer_coal_sooner():
    experiment, feedback = bench.heating_value_step(1200), estimators.extended_filter("coal-flow")
    earlier, filtered = (
        study.response(experiment, chosen, bench.PAPER_TUNING)["steam temperature, K rms"]
        for chosen in ("earlier", estimators.settled(feedback, experiment))
    )
    assert filtered < 0.75 * earlier


def test_the_example_follows_the_true_coal_flow_by_both_methods(cli):
    rows = cli("track", "coal-flow", "--method", "ekf", "--json").json["rows"]
    data = pd.read_csv(folders()["coal-flow"] / "data.csv", index_col=0)
    found, true = pd.Series([row["variables"]["coal"]["value"] for row in rows], data.index), data["true_coal"]
    assert {row["status"] for row in rows} == {"ok"}
    assert (found - true).loc[100:598].abs().max() < 0.6
    assert true[598] - true[600] > 2.5 and (found - true).loc[750:].abs().max() < 0.6
    by_default = steamfit.track("coal-flow", data.loc[:240]).values["coal"]
    assert by_default.loc[100:].tolist() == pytest.approx(found.loc[100:240].tolist(), abs=0.05)


def test_a_black_box_from_the_examples_files_follows_the_coal():
    first, other = (folders()["coal-flow"] / f"test-{load}MW.csv" for load in (550, 460))
    with pytest.warns(RuntimeWarning, match="slower than the data is long"):  # the pressure controller winds up
        model = steamfit.fit_linear_model(
            first, ["request", "coal_test"], ["T_water", "power"], other, max_order=3, from_rest=True
        )
    data = pd.read_csv(first, index_col=0)
    found = model.input_filter("coal_test", 0.05).run(data.drop(columns="coal_test"))
    assert (found["value"] - data["coal_test"]).var() < 0.3 * data["coal_test"].var()

"""Workers, killed runs and killed workers. All data is simulated."""

import io
import json
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import steamfit
from steamfit.batch.running import Batch
from steamfit.batch.work import Failure
from steamfit.jobs.each_group import Fitting
from steamfit.reconciliation.steady import Reconciler
from steamfit.results.json_text import json_text
from steamfit.solvers.progress import hidden_progress, progress

ROWS = 320


@pytest.fixture(scope="module")
def unbroken(splitter, splitter_data, tmp_path_factory):
    """A data file, and the output of one worker left in peace."""
    folder = tmp_path_factory.mktemp("unbroken")
    splitter_data(ROWS).to_csv(folder / "data.csv")
    steamfit.reconcile(splitter, folder / "data.csv", out=folder / "out.csv")
    return folder / "data.csv", (folder / "out.csv").read_bytes()


@pytest.fixture
def solves(monkeypatch):
    """Counts the rows that are solved, and stops the run as Ctrl-C does once there are `most`."""

    def counting(self, *row):
        counting.count += 1
        if counting.count == counting.most:
            raise KeyboardInterrupt
        return real(self, *row)

    real, counting.count, counting.most = Reconciler.reconcile, 0, None
    monkeypatch.setattr(Reconciler, "reconcile", counting)
    return counting


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def has_rows(out):
    growing = Path(f"{out}.partial", out.name)
    return growing.exists() and growing.stat().st_size > 0


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_run_resumes_to_the_output_of_an_unbroken_one(cli, splitter_file, unbroken, tmp_path):
    (data, expected), out = unbroken, tmp_path / "out.csv"
    arguments = ["reconcile", splitter_file, data, "--out", out, "--jobs", "2"]
    with subprocess.Popen([sys.executable, "-m", "steamfit", *arguments]) as run:
        wait_until(lambda: has_rows(out) or run.poll() is not None)
        workers = psutil.Process(run.pid).children()
        run.kill()
    assert len(workers) == 2 and not out.exists()
    wait_until(lambda: all(map(has_ended, workers)))

    again = cli(*arguments)
    done = int(again.stderr.split("partial: ")[1].split(" of ")[0])
    assert 0 < done < ROWS
    assert out.read_bytes() == expected
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "plant.yaml"]


def test_a_killed_dask_worker_changes_nothing(splitter, unbroken, tmp_path):
    from distributed import LocalCluster

    (data, expected), out, unfinished = unbroken, tmp_path / "out.csv", []
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, local_directory=tmp_path, **settings) as cluster:

        def kill_a_busy_worker():
            wait_until(lambda: has_rows(out))
            busiest = max(cluster.scheduler.workers.values(), key=lambda worker: len(worker.processing))
            unfinished.append(len(busiest.processing))
            psutil.Process(cluster.workers[busiest.name].pid).kill()

        (killer := threading.Thread(target=kill_a_busy_worker)).start()
        steamfit.reconcile(splitter, data, scheduler=cluster.scheduler_address, out=out)
        killer.join()
        assert not [name for name in cluster.scheduler.worker_plugins if name.startswith("steamfit")]
    assert unfinished[0] > 0
    assert out.read_bytes() == expected


def test_a_run_ends_when_its_last_dask_worker_is_gone(splitter, tmp_path, monkeypatch, caplog):
    from distributed import LocalCluster

    monkeypatch.setattr("steamfit.batch.cluster._POLL_SECONDS", 0.05)
    monkeypatch.syspath_prepend(Path(__file__).parent)
    from hazards import Summing

    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp://", local_directory=tmp_path, **settings)
    with cluster, Batch(scheduler=cluster.scheduler_address) as batch:
        outcomes = batch.map(Summing(tmp_path / "unused"), ["a"] * 400, splitter)
        next(outcomes)
        monkeypatch.setattr("steamfit.batch.cluster._WORKER_SECONDS", 0.2)
        cluster.scale(0)
        wait_until(lambda: not cluster.scheduler.workers)
        with pytest.raises(steamfit.SolveError, match="no worker left. With --out"):
            list(outcomes)
    assert "Waiting 0.2 s for one to join" in caplog.text


def test_a_resumed_run_tries_again_what_failed_with_its_worker(splitter, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    from hazards import Summing

    def run(items):
        with Batch(jobs=2, out=tmp_path / "out.csv") as batch:
            return list(batch.map(Summing(tmp_path / "killed"), items, splitter))

    assert "worker ended" in run([*"abcd", "kills"])[4].message
    assert run(["raises"] * 4 + ["sound now"]) == [1, 2, 3, 4, 1]  # the first four come from the journal


def test_a_scheduler_that_does_not_answer_is_bad_input(splitter, splitter_data, monkeypatch):
    monkeypatch.setattr("steamfit.batch.cluster._CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as own:
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
    with pytest.raises(steamfit.InputError, match="no Dask scheduler answers"):
        steamfit.reconcile(splitter, splitter_data(3), scheduler=address)


def test_an_item_that_raises_or_kills_its_worker_costs_only_itself(splitter, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    from hazards import Summing

    items = [*"ab", "kills once", *"cd", "raises", *"efg", "kills", *"hijk"]
    with Batch(jobs=2) as batch:
        found = list(batch.map(Summing(tmp_path / "killed"), items, splitter))
    failures = {k: outcome.message for k, outcome in enumerate(found) if isinstance(outcome, Failure)}
    assert list(failures) == [5, 9]
    assert "ZeroDivisionError: on purpose" in failures[5] and "worker ended" in failures[9]
    assert found[:4] == [1, 2, 3, 4] and found[12:] == [1, 2]


def test_an_unexpected_error_fails_one_row(splitter, splitter_data, monkeypatch):
    data, real = splitter_data(5), Reconciler.reconcile
    monkeypatch.setattr(
        Reconciler,
        "reconcile",
        lambda self, row, start: 1 / 0 if row.values[0] == data["W"].iloc[2] else real(self, row),
    )
    result = steamfit.reconcile(splitter, data)
    assert list(result.rows["status"]) == ["ok", "ok", "failed", "ok", "ok"] and not result.ok
    assert result.to_json()["rows"][2]["sensors"]["A"]["measured"] == pytest.approx(data["A"].iloc[2])


def test_a_flowsheet_gives_the_same_bits_with_any_number_of_workers():
    plant = steamfit.load("reference-cycle")
    data = pd.concat([pd.read_csv(plant.own_data, index_col=0, comment="#")] * 10, ignore_index=True)
    alone, shared = (steamfit.reconcile(plant, data, jobs=jobs) for jobs in (1, 2))
    assert len(alone.labels) == 40 and alone.to_json() == shared.to_json()


@pytest.mark.parametrize("change", ["nothing", "data", "sigma", "fit", "keep_all", "exclude"])
def test_only_the_same_run_is_resumed(change, splitter, splitter_file, splitter_data, solves, tmp_path):
    data, out, plant, options = splitter_data(40), tmp_path / "out.csv", splitter, {}
    solves.most = 36
    with pytest.raises(KeyboardInterrupt):
        steamfit.reconcile(plant, data, out=out)
    if change == "data":
        data.iloc[3, 0] += 0.01
    elif change == "sigma":
        splitter_file.write_text(splitter_file.read_text().replace('"sigma": 0.5', '"sigma": 0.6'))
        plant = splitter_file
    elif change != "nothing":
        options = {change: steamfit.identify(plant, data[:3]) if change == "fit" else change == "keep_all" or ["A"]}
    solves.count, solves.most = 0, None
    resumed = steamfit.reconcile(plant, data, out=out, **options)
    assert solves.count == (8 if change == "nothing" else 40)
    assert resumed.to_json() == steamfit.reconcile(plant, data, **options).to_json()


def test_groups_resume_too(splitter, splitter_data, tmp_path, monkeypatch):
    data, real, calls = splitter_data(24, "3h"), Fitting.__call__, []
    expected = steamfit.identify(splitter, data, by="day")

    def interrupted_once(self, group):
        calls.append(group)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(self, group)

    monkeypatch.setattr(Fitting, "__call__", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        steamfit.identify(splitter, data, by="day", out=tmp_path / "out.csv")
    assert steamfit.identify(splitter, data, by="day", out=tmp_path / "out.csv").to_json() == expected.to_json()
    assert len(calls) == 4


def test_a_journal_that_is_busy_damaged_or_newer_is_refused(splitter, splitter_data, tmp_path):
    out, journal = tmp_path / "out.csv", tmp_path / "out.csv.partial" / "journal.sqlite"

    def refused(words):
        with pytest.raises(steamfit.InputError, match=words):
            steamfit.reconcile(splitter, splitter_data(2), out=out)

    with Batch(out=out):
        refused("another run")
    journal.parent.mkdir()
    sqlite3.connect(journal).execute("PRAGMA user_version = 2").connection.close()
    refused("format 2")
    journal.write_text("not a journal" * 100)
    refused("damaged")


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".xlsx"])
def test_a_file_written_in_pieces_equals_one_written_whole(suffix, splitter, splitter_data, tmp_path, monkeypatch):
    monkeypatch.setattr("steamfit.verbs.reconcile.PIECE", 8)
    monkeypatch.setattr("steamfit.results.states.PIECE", 8)
    monkeypatch.setattr("steamfit.data.writing._ROW_GROUP_BYTES", 2000)
    data, pieces, whole = splitter_data(30), tmp_path / f"pieces{suffix}", tmp_path / f"whole{suffix}"
    data.iloc[:9] = np.nan  # so that the first piece shows no column's type
    data.iloc[20, 2] += 30
    steamfit.reconcile(splitter, data, by="day", out=pieces).write(whole)
    if suffix == ".csv":
        assert pieces.read_bytes() == whole.read_bytes()
    elif suffix == ".parquet":
        pd.testing.assert_frame_equal(pd.read_parquet(pieces), pd.read_parquet(whole))
    else:
        found, expected = (pd.read_excel(path, None, engine="calamine") for path in (pieces, whole))
        assert list(found) == ["results", "sensors", "trends", "groups"]
        for name, table in expected.items():
            pd.testing.assert_frame_equal(found[name], table)


def test_a_long_result_does_not_hold_its_rows(splitter, splitter_data):
    result = steamfit.reconcile(splitter, splitter_data(140))
    repr(result)
    assert list(result.rows["status"]) == ["ok"] * 140
    pieces = list(json_text(result._lazy_json()))
    assert "".join(pieces) == json.dumps(result.to_json()) and max(map(len, pieces)) < 3000
    assert [row["label"] for row in json.loads("".join(pieces))["rows"]] == result.labels
    assert not isinstance(result.estimates, list) and "_tables" not in vars(result)
    assert result.values["F2"].to_numpy() == pytest.approx(0.6 * result.values["gross_power"].to_numpy())


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_terminals_only(terminal, splitter, splitter_data, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream := type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})())
    steamfit.reconcile(splitter, splitter_data(5))
    assert "5/5" in stream.getvalue() if terminal else not stream.getvalue()


def test_stages_nest_and_a_first_compilation_shows(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream := type("Stream", (io.StringIO,), {"isatty": lambda _: True})())
    with progress("Stage [red]1", total=2) as advance:
        steamfit.load({"variables": ["seen_in_no_other_test"]})
        with hidden_progress(), progress("One item"):
            advance(2)
    assert all(words in stream.getvalue() for words in ("Stage [red]1", "Compiling plant", "2/2"))
    assert "One item" not in stream.getvalue()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"jobs": 0}, "--jobs takes"),
        ({"jobs": 2, "scheduler": "unused"}, "no --jobs"),
        ({"by": "weak"}, "Did you mean 'week'"),
        ({"correct_bias": True}, "--fit"),
        ({"out": "out.txt"}, "must end in"),
    ],
)
def test_bad_options_are_refused(options, words, splitter, splitter_data):
    with pytest.raises(steamfit.InputError, match=words):
        steamfit.reconcile(splitter, splitter_data(2), **options)

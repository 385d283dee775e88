from steamfit.solvers.cache import cached


def test_the_cache_is_keyed_by_text_and_code_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("STEAMFIT_CACHE", str(tmp_path / "cache"))
    source = tmp_path / "code.py"
    source.write_text("one")
    builds = iter(range(10))

    def get(key):
        return cached(key, [tmp_path], lambda: next(builds))

    assert [get("a"), get("a"), get("b")] == [0, 0, 1]
    source.write_text("two")
    assert get("a") == 2
    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:2])
    assert [get("a"), get("a")] == [3, 3]


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("")
    monkeypatch.setenv("STEAMFIT_CACHE", str(tmp_path / "file" / "cache"))
    assert cached("key", [], lambda: "built") == "built"

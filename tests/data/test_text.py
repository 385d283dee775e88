import pytest

from steamfit.flowsheets.plantfile.decoding import read_text
from steamfit.solvers.errors import InputError

TEXT = "unit: °C\nname: Kühlwasser\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_editor_gives_the_same_text(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode() + "é".encode("cp1252"))
    assert read_text(tmp_path / "a") == TEXT + "é"


def test_a_cyrillic_code_page_is_guessed_or_given(tmp_path):
    text = "# температура острого пара перед турбиной\n# расход питательной воды в котёл\n"
    (tmp_path / "a").write_bytes(text.encode("cp1251"))
    assert read_text(tmp_path / "a") == text
    (tmp_path / "a").write_bytes(text.encode("koi8-r"))
    assert read_text(tmp_path / "a", "koi8-r") == text


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", {}, "not a text file"),
        (b"12345", {"max_bytes": 4}, "too large"),
        (b"a\n\xe9", {"encoding": "utf-8"}, "line 2"),
        (b"a", {"encoding": "hex"}, "unknown encoding"),
    ],
)
def test_refusals(tmp_path, content, arguments, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", **arguments)


def test_what_is_no_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)

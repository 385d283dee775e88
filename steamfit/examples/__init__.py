"""The bundled examples. Each is a folder with `plant.yaml` and, for most, `data.csv`."""

import shutil
from pathlib import Path

from steamfit.solvers.errors import InputError, nearest

PLANT_FILE = "plant.yaml"


def folders() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(Path(__file__).parent.glob(f"*/{PLANT_FILE}"))}


def description(name: str) -> str:
    from steamfit.flowsheets.plantfile.document import read_document

    return " ".join(read_document(folders()[name] / PLANT_FILE).content["description"].split())


def example(name: str | None = None, directory: str | Path | None = None) -> dict[str, str] | Path:
    """With no name, each example's description. Otherwise copy one out, and return its plant file.

    Args:
        name: The example to copy.
        directory: The folder to copy it into, by default one of its name.
    """
    if name is None:
        return {name: description(name) for name in folders()}
    if name not in folders():
        raise InputError(f"there is no example '{name}'.{nearest(name, folders())}")
    target = Path(directory or name)
    files = [path for path in folders()[name].iterdir() if path.is_file()]
    if taken := [path.name for path in files if (target / path.name).exists()]:
        raise InputError(
            f"{target} already holds {', '.join(sorted(taken))}. Choose another folder; nothing was copied."
        )
    try:
        target.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, target / path.name)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None
    return target / PLANT_FILE

"""Know the true state of a thermal power plant."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

__version__ = "0.1.0"

# In a checkout, solvers/ and the other layers lie beside this folder. An installed copy has them inside it.
_HERE = Path(__file__).parent
if not (_HERE / "solvers").is_dir():
    __path__.append(str(_HERE.parent))

# Each name is imported when first used, so that the command line starts at once. Each module of verbs/ is one verb.
_HOMES = {verb.name: f"verbs.{verb.name}" for verb in iter_modules([str(_HERE / "verbs")])} | {
    "load": "loading.plants",
    "from_pyomo": "loading.from_pyomo",
    "example": "examples",
    "Tracker": "tracker",
    "KalmanFilter": "reconciliation.dynamic.kalman",
    "LinearModel": "identification.dynamic.state_space",
    "InputError": "solvers.errors",
    "SolveError": "solvers.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'steamfit' has no attribute '{name}'")
    return getattr(import_module(f"steamfit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

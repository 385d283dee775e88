"""Know the true state of a thermal power plant."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name is imported when first used, so that the command line starts at once.
_HOMES = {
    "load": "steamfit.loading",
    "example": "steamfit.examples",
    "check": "steamfit.verbs.check",
    "simulate": "steamfit.verbs.simulate",
    "reconcile": "steamfit.verbs.reconcile",
    "identify": "steamfit.verbs.identify",
    "optimize": "steamfit.verbs.optimize",
    "track": "steamfit.verbs.track",
    "window_study": "steamfit.verbs.window_study",
    "Tracker": "steamfit.tracker",
    "KalmanFilter": "reconciliation.dynamic",
    "fit_transient": "steamfit.dynamic_fitting",
    "fit_linear_model": "steamfit.dynamic_fitting",
    "LinearModel": "steamfit.dynamic_fitting",
    "InputError": "solvers.errors",
    "SolveError": "solvers.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'steamfit' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__

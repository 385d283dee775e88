"""A linear model in discrete time with named inputs and outputs, its file, and the filter for an unknown input."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import linalg, signal

from steamfit.flowsheets.plantfile.document import read_document, yaml_writer
from steamfit.flowsheets.plantfile.section import Section
from steamfit.reconciliation.dynamic import KalmanFilter
from steamfit.solvers.errors import InputError, listing, nearest, place
from steamfit.solvers.files import require_no_input, saving

_START_SIGMAS = 100.0  # at the start, an unknown input may be this many steps of its drift from its operating point


class _ModelFile(Section):
    steamfit_linear_model: int = Field(ge=1, le=1)
    description: str = ""
    period: float
    inputs: dict[str, float]
    outputs: dict[str, float]
    sigmas: dict[str, float] = {}
    A: list[list[float]]
    B: list[list[float]]
    C: list[list[float]]
    D: list[list[float]] | None = None


@dataclass(eq=False)
class LinearModel:
    """A linear model in discrete time: `x[k+1] = A x[k] + B u[k]` and `y[k] = C x[k] + D u[k]`.

    Args:
        A: The state matrix.
        B: The input matrix.
        C: The output matrix.
        D: The feedthrough matrix, or None.
        period: The seconds between samples.
        inputs: The operating point from which u counts, by name.
        outputs: The operating point from which y counts, by name.
        sigmas: The scatter of each output about the model.
        validation: Of an identified model, the error variance by output and order.
    """

    A: Any
    B: Any
    C: Any
    D: Any
    period: float
    inputs: dict[str, float]
    outputs: dict[str, float]
    sigmas: dict[str, float] = field(default_factory=dict)
    validation: pd.DataFrame | None = field(default=None, repr=False)
    input_files: dict[Path, str] = field(default_factory=dict, repr=False, init=False)  # which `save` may not replace

    def __post_init__(self) -> None:
        n, m, p = len(self.A), len(self.inputs), len(self.outputs)
        self.D = np.zeros((p, m)) if self.D is None else self.D
        for name, shape in {"A": (n, n), "B": (n, m), "C": (p, n), "D": (p, m)}.items():
            try:
                matrix = np.array(getattr(self, name), float)
            except (TypeError, ValueError):
                matrix = np.zeros(0)
            if matrix.shape != shape or not np.isfinite(matrix).all():
                raise InputError(f"{name} must be {shape[0]} rows of {shape[1]} numbers.")
            setattr(self, name, matrix)
        if not self.period > 0:
            raise InputError("the period must be a positive number of seconds.")
        if self.spectral_radius > 1 + 1e-7:
            warnings.warn(
                f"The model is unstable: A has an eigenvalue of size {self.spectral_radius:.4f}, so a simulation grows "
                "without limit. If the plant is stable, suspect matrices rounded to too few digits.",
                RuntimeWarning,
                stacklevel=3,
            )

    @property
    def spectral_radius(self) -> float:
        """The size of the largest eigenvalue of A."""
        return float(np.abs(np.linalg.eigvals(self.A)).max())

    @classmethod
    def load(cls, path: str | Path) -> "LinearModel":
        """Read a model.

        Args:
            path: A YAML file, as `save` writes it.
        """
        document = read_document(Path(path))
        file = document.validated(_ModelFile)
        with document.at():
            return cls(**file.model_dump(exclude={"steamfit_linear_model", "description"}))

    def save(self, path: str | Path) -> None:
        """Write the model as YAML.

        Args:
            path: The file to write.
        """
        content: dict[str, Any] = {"steamfit_linear_model": 1, "period": float(self.period)}
        for key in ("inputs", "outputs", "sigmas"):
            content[key] = {name: float(number) for name, number in getattr(self, key).items()}
        require_no_input(path, self.input_files)
        with saving(path) as scratch:
            yaml_writer().dump(content | {name: getattr(self, name).tolist() for name in "ABCD"}, scratch)

    def to_control(self) -> Any:
        """The same matrices as a system of python-control."""
        import control

        names = {"inputs": self.inputs, "outputs": self.outputs}
        labels = {key: [name.replace(".", "_") for name in own] for key, own in names.items()}  # it refuses a dot
        return control.ss(self.A, self.B, self.C, self.D, self.period, **labels)

    def simulate(self, data: pd.DataFrame) -> pd.DataFrame:
        """The outputs, from rest at the first inputs.

        Args:
            data: A column for each input, and a row for each period.
        """
        _require_samples(data, self.inputs, self.period)
        u = data[list(self.inputs)].to_numpy(float) - list(self.inputs.values())
        y = signal.dlsim((self.A, self.B, self.C, self.D, 1), u, x0=self.rest_per_input() @ u[0])[1]
        return pd.DataFrame(y + list(self.outputs.values()), data.index, list(self.outputs))

    def rest_per_input(self) -> np.ndarray:
        """The state at rest for a unit of each input. An integrator, which has no such state, gets zero."""
        return np.linalg.lstsq(np.eye(len(self.A)) - self.A, self.B, rcond=1e-12)[0]

    def with_input_as_state(self, name: str) -> "LinearModel":
        """The model with an input as a last state, which stays as it is (Magni's eq. 2).

        Args:
            name: The input.
        """
        if name not in self.inputs:
            raise InputError(f"the model has no input '{name}'.{nearest(name, self.inputs)}")
        column = list(self.inputs).index(name)
        with warnings.catch_warnings(action="ignore"):  # it is no less stable than this model, which has warned
            return replace(
                self,
                A=np.block([[self.A, self.B[:, [column]]], [np.zeros(len(self.A)), 1]]),
                B=np.pad(np.delete(self.B, column, axis=1), ((0, 1), (0, 0))),
                C=np.column_stack([self.C, self.D[:, column]]),
                D=np.delete(self.D, column, axis=1),
                inputs={other: rest for other, rest in self.inputs.items() if other != name},
            )

    def input_filter(self, name: str, drift: float, sigmas: Mapping[str, float] | None = None) -> "InputFilter":
        """A Kalman filter for an unknown input, taken as a random walk.

        Args:
            name: The input.
            drift: The sigma that it gains in one second.
            sigmas: Of the outputs, in the place of the model's own.
        """
        return InputFilter(self, name, drift, self.sigmas | dict(sigmas or {}))


class InputFilter:
    """Estimates one input of a linear model from its outputs and its other inputs. It starts with the plant at rest."""

    def __init__(self, model: LinearModel, name: str, drift: float, sigmas: Mapping[str, float]) -> None:
        self._model, self._name, self._wider = model, name, model.with_input_as_state(name)
        for stranger in sigmas.keys() - model.outputs.keys():
            raise InputError(f"the model has no output '{stranger}'.{nearest(stranger, model.outputs)}")
        if lacking := [output for output in model.outputs if not sigmas.get(output, 0) > 0]:
            raise InputError(f"give a positive number in 'sigmas' for {listing(lacking)}.")
        if not drift > 0:
            raise InputError("the drift must be positive.")
        self._sigmas, self._step = np.array([sigmas[output] for output in model.outputs]), drift * model.period**0.5
        # The Hautus test at z = 1, where the added state lies. Other states may be hidden and do no harm.
        pencil = np.vstack([self._wider.A[:-1] - np.eye(len(self._wider.A))[:-1], self._wider.C])
        pencil /= np.maximum(np.linalg.norm(pencil, axis=0), 1e-300)
        if np.abs(linalg.null_space(pencil, rcond=1e-11)[-1]).max(initial=0) > 1e-6:
            raise InputError(f"{name} cannot be observed: a lasting change in it leaves no trace in the outputs.")
        self._filter: KalmanFilter | None = None

    def step(self, readings: Mapping[str, float]) -> tuple[float, float]:
        """The input's value and sigma, from the next sample.

        Args:
            readings: The other inputs and the outputs, by name. An output that is left out or NaN has no reading.
        """
        wider = self._wider
        u = np.array([readings.get(name, np.nan) - rest for name, rest in wider.inputs.items()])
        if lacking := [name for name, number in zip(wider.inputs, u, strict=True) if not np.isfinite(number)]:
            raise InputError(f"each sample needs a value of {listing(lacking)}.")
        self._filter = self._filter or self._started(u)
        y = [readings.get(name, np.nan) - rest for name, rest in wider.outputs.items()]
        x = self._filter.step(y, u if len(u) else None)
        return float(x[-1] + self._model.inputs[self._name]), float(np.sqrt(self._filter.P[-1, -1]))

    def run(self, data: pd.DataFrame) -> pd.DataFrame:
        """The input's `value` and `sigma` at each sample.

        Args:
            data: A column for each other input and each output, and a row for each period.
        """
        _require_samples(data, self._wider.inputs, self._model.period, self._wider.outputs)
        return pd.DataFrame(map(self.step, data.to_dict("records")), data.index, ["value", "sigma"])

    def _started(self, u: np.ndarray) -> KalmanFilter:
        wider, rest, column = self._wider, self._model.rest_per_input(), list(self._model.inputs).index(self._name)
        x0, shift = np.append(np.delete(rest, column, axis=1) @ u, 0), np.append(rest[:, column], 1)
        Q = np.diag(np.append(np.zeros(len(rest)), self._step**2))
        P0 = np.outer(shift, shift) * (_START_SIGMAS * self._step) ** 2
        given = {"B": wider.B, "D": wider.D} if len(u) else {}
        return KalmanFilter(wider.A, wider.C, Q, np.diag(self._sigmas**2), x0, P0, **given)


def _require_samples(
    data: pd.DataFrame, inputs: Mapping[str, float], period: float, outputs: Mapping[str, float] | None = None
) -> None:
    with place("the data"):
        for name in (*inputs, *(outputs or ())):
            if name not in data:
                raise InputError(f"there is no column '{name}'.{nearest(name, map(str, data.columns))}")
        if data.empty or data[list(inputs)].isna().any(axis=None):
            raise InputError(f"there must be samples, each with a value of {listing(inputs)}.")
        times = data.index
        if isinstance(times, pd.DatetimeIndex):
            times = (times - times[0]).total_seconds()
        counts_rows = isinstance(times, pd.RangeIndex) and times.step == 1
        if pd.api.types.is_numeric_dtype(times) and not counts_rows and not np.allclose(np.diff(times), period, 0.02):
            raise InputError(f"the model needs a sample every {period:g} s. Resample the data.")

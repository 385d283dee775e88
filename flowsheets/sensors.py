"""Sensors, their accuracies, and the readings of one condition in the model's terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from steamfit.flowsheets.plantfile.estimation_sections import SensorEntry
from steamfit.flowsheets.units import STANDARD_ATMOSPHERE, Unit, split_quantity, to_si
from steamfit.solvers.errors import InputError, listing, nearest

OUT_OF_RANGE, EXCLUDED = "outside its valid range", "excluded on request"
Z_95 = 1.959963984540054
SIGMAS_IN_LARGEST_ERROR = 3  # Shaker eq. 53 and Kler eq. 6
_EXACT_SHARE = 1e-9  # of its size: the sigma that makes a reading exact in all but name


@dataclass(frozen=True)
class Sensor:
    """sigma = floor + share * |reading|, and all numbers are in the sensor's own unit.

    An `assumed` sensor is an input that the plant file gives with a sigma. It always reads that value.
    """

    tag: str
    measures: str
    index: int
    unit: Unit
    floor: float
    share: float = 0.0
    smallest: float = 0.0  # a share is never taken of less than this
    valid: tuple[float, float] = -np.inf, np.inf
    bias: float = 0.0
    exact: bool = False
    assumed: float | None = None
    description: str = ""
    systematic: float | None = None  # the share of its variance that is the same in every row, where that is stated

    @property
    def data_unit(self) -> Unit:
        """A gauge sensor measures pressure less the model's atmosphere. To convert a column, take the standard one."""
        return replace(self.unit, offset=STANDARD_ATMOSPHERE) if self.unit.gauge else self.unit


def make_sensor(tag: str, entry: SensorEntry, index: int, unit: Unit, typical: float, size_is_known: bool) -> Sensor:
    """`typical` is the size of the measured quantity in the sensor's unit, or only a default for it."""

    def amount(written: str, difference: bool = True) -> float:
        own = replace(unit, offset=STANDARD_ATMOSPHERE) if unit.gauge else unit
        value = to_si(written, own, difference)
        return value / own.factor if difference else round(own.from_si(value), 10)

    floor, share = _accuracy(entry, unit, typical)
    if entry.nominal is not None:
        floor, share = floor + share * abs(amount(entry.nominal, difference=False)), 0.0
    if not 1e-60 < floor + share < 1e60:
        raise InputError("the sigma must be positive, and of a size that can be squared.")
    low, high = (
        open_end if end is None else amount(end, difference=False)
        for end, open_end in zip(entry.valid, (-np.inf, np.inf), strict=True)
    )
    if low >= high:
        raise InputError("in 'valid', the lowest value must be below the highest.")
    smallest = typical / 10 if size_is_known and not floor else 0.0
    return Sensor(
        tag,
        entry.measures,
        index,
        unit,
        floor,
        share,
        smallest,
        (low, high),
        amount(entry.bias),
        entry.exact,
        None,
        entry.description,
        _systematic_share(entry, unit, floor + share * typical, typical),
    )


def _systematic_share(entry: SensorEntry, unit: Unit, sigma: float, typical: float) -> float | None:
    if entry.random is None:
        return entry.systematic
    if entry.systematic is not None:
        raise InputError("give either 'systematic' or 'random': each follows from the other.")
    floor, share = _sigma(entry.random, unit)
    if not 0 <= floor + share * typical <= sigma * (1 + 1e-9):
        raise InputError("the random part must lie between zero and the sensor's whole sigma.")
    return max(0.0, 1 - ((floor + share * typical) / sigma) ** 2)


def _sigma(written: str, unit: Unit) -> tuple[float, float]:
    """An amount in the sensor's unit, and a share of the reading."""
    number, suffix = split_quantity(written) or (0, "")
    if suffix == "%" and unit.factor != 0.01:
        return 0.0, number / 100
    return to_si(written, unit, difference=True) / unit.factor, 0.0


def _accuracy(entry: SensorEntry, unit: Unit, typical: float) -> tuple[float, float]:
    shares = entry.percent_of_reading is not None or entry.percent_of_range is not None
    forms = [
        entry.sigma is not None,
        entry.interval95 is not None,
        shares,
        entry.accuracy_class is not None,
        entry.exact,
    ]
    if sum(forms) != 1:
        raise InputError(
            "give the accuracy in exactly one way: sigma; interval95; percent_of_reading and percent_of_range; "
            "range and class; or exact."
        )
    if entry.exact:
        return _EXACT_SHARE * typical, _EXACT_SHARE
    if (stated := entry.sigma or entry.interval95) is not None:
        coverage = 1.0 if entry.sigma else Z_95
        floor, share = _sigma(stated, unit)
        return floor / coverage, share / coverage
    of_range = entry.accuracy_class or entry.percent_of_range or 0.0
    span = to_si(entry.range, unit, difference=True) / unit.factor if entry.range else 0.0
    if of_range and span <= 0:
        raise InputError("a class or a percent_of_range needs a positive 'range'.")
    return of_range * span / 100 / SIGMAS_IN_LARGEST_ERROR, (
        entry.percent_of_reading or 0
    ) / 100 / SIGMAS_IN_LARGEST_ERROR


@dataclass(frozen=True)
class Observations:
    """Readings in SI units, corrected for known bias. The last axis counts sensors; a missing reading is NaN."""

    values: np.ndarray
    sigmas: np.ndarray
    in_range: np.ndarray
    excluded: np.ndarray | None = None  # by the user
    averaged: np.ndarray | None = None  # how many samples each row is the mean of
    times: np.ndarray | None = None  # in seconds since 1970

    @property
    def usable(self) -> np.ndarray:
        """Present, within range and not excluded."""
        return self.present & self.in_range & (True if self.excluded is None else ~self.excluded)

    @property
    def middle_time(self) -> float:
        """NaN for rows without dates."""
        return np.nan if self.times is None else float(np.median(self.times))

    @classmethod
    def of(cls, rows: "Sequence[Observations]") -> "Observations":
        """Single rows as one table."""
        columns = ([getattr(row, part.name) for row in rows] for part in fields(cls))
        parts: list[Any] = [None if column[0] is None else np.array(column) for column in columns]
        return cls(*parts)

    @property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.values)

    def __getitem__(self, rows: int | slice | np.ndarray) -> "Observations":
        others = (
            None if part is None else np.asarray(part[rows]) for part in (self.excluded, self.averaged, self.times)
        )
        return Observations(self.values[rows], self.sigmas[rows], self.in_range[rows], *others)

    def __len__(self) -> int:
        return len(self.values)

    def screened(self, keep_all: bool = False) -> tuple[np.ndarray, dict[int, str]]:
        """Of one row: the readings fit for use, and why each of the others that is present is not."""
        excluded = self.present & (False if self.excluded is None else self.excluded)
        invalid = self.present & ~self.in_range & (not keep_all)
        reasons = {k: EXCLUDED if excluded[k] else OUT_OF_RANGE for k in np.flatnonzero(excluded | invalid).tolist()}
        return self.present & ~excluded & ~invalid, reasons

    def without(self, hidden: np.ndarray) -> "Observations":
        return replace(self, values=np.where(hidden, np.nan, self.values))


@dataclass(frozen=True)
class Sensors:
    """The real sensors, then the assumed ones. `correlations` holds (i, j, coefficient)."""

    each: tuple[Sensor, ...] = ()
    correlations: tuple[tuple[int, int, float], ...] = field(default=())

    def __len__(self) -> int:
        return len(self.each)

    @cached_property
    def tags(self) -> list[str]:
        return [sensor.tag for sensor in self.each]

    @cached_property
    def data_tags(self) -> list[str]:
        """The columns that a data file may hold."""
        return [sensor.tag for sensor in self.each if sensor.assumed is None]

    @cached_property
    def index(self) -> np.ndarray:
        return np.array([sensor.index for sensor in self.each], int)

    @cached_property
    def factor(self) -> np.ndarray:
        return np.array([sensor.unit.factor for sensor in self.each])

    @cached_property
    def offset(self) -> np.ndarray:
        return np.array([sensor.unit.offset for sensor in self.each])

    @cached_property
    def removable(self) -> np.ndarray:
        """Assumptions and exact readings are never set aside."""
        return np.array([sensor.assumed is None and not sensor.exact for sensor in self.each], bool)

    @cached_property
    def systematic(self) -> np.ndarray:
        """The share of each sensor's variance that is the same in every row. NaN where the plant file does not say."""
        return np.array([0.0 if sensor.exact else sensor.systematic for sensor in self.each], float)

    @cached_property
    def correlation(self) -> np.ndarray:
        matrix = np.eye(len(self))
        for i, j, coefficient in self.correlations:
            matrix[i, j] = matrix[j, i] = coefficient
        return matrix

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.array([(s.floor, s.share, s.smallest, s.bias, *s.valid) for s in self.each]).reshape(-1, 6).T

    def number(self, tag: str) -> int:
        if tag not in self.tags:
            raise InputError(f"there is no sensor '{tag[:80]}'.{nearest(tag, self.tags)}")
        return self.tags.index(tag)

    def switches(self) -> list[int]:
        """The model's values that say, row by row, what is in service."""
        return []

    def idle(self, values: np.ndarray) -> list[int]:
        """The model's values that mean nothing in this state, as the temperature in a shut pipe does."""
        return []

    def observe(self, readings: np.ndarray) -> Observations:
        """From one row or many, with a column for each of `data_tags` in the sensors' own units."""
        assumed = [sensor.assumed for sensor in self.each if sensor.assumed is not None]
        raw = np.concatenate([readings, np.broadcast_to(assumed, (*readings.shape[:-1], len(assumed)))], axis=-1)
        raw = np.where(np.isfinite(raw), raw, np.nan)
        floor, share, smallest, bias, low, high = self._numbers
        size = np.fmax(np.abs(raw), smallest)
        sigmas = floor + share * np.where(floor + size > 0, size, 1)  # with nothing else to go by, zero counts as one
        return Observations(
            (raw - bias) * self.factor + self.offset, sigmas * self.factor, (raw >= low) & (raw <= high)
        )

    def sigmas_at(self, values: np.ndarray) -> np.ndarray:
        """The stated sigmas of readings that equal these values. Both are in SI units."""
        return self.observe(np.nan_to_num(self.from_si(values))[..., : len(self.data_tags)]).sigmas

    def from_si(self, values: np.ndarray) -> np.ndarray:
        return (values - self.offset) / self.factor

    def as_read(self, observations: Observations) -> np.ndarray:
        """The readings as the data gave them."""
        return self.from_si(observations.values) + self._numbers[3]

    def whitening(self, sigmas: np.ndarray, used: np.ndarray) -> np.ndarray:
        """A matrix L such that L @ errors is uncorrelated with unit variance, over the readings used."""
        if not self.correlations:
            return np.diag(1 / sigmas[used])
        return np.linalg.inv(np.linalg.cholesky(self.correlation[np.ix_(used, used)])) / sigmas[used]

    def with_biases(self, biases: dict[str, float]) -> "Sensors":
        """Subtract these further amounts from the readings."""
        added = {self.number(tag): bias for tag, bias in biases.items()}
        return replace(self, each=tuple(replace(s, bias=s.bias + added.get(k, 0.0)) for k, s in enumerate(self.each)))

    def with_correlation(self, first: str, second: str, coefficient: float) -> "Sensors":
        i, j = sorted((self.number(first), self.number(second)))
        if i == j or any((i, j) == known[:2] for known in self.correlations):
            raise InputError("a correlation joins two different sensors, and is given once.")
        if not -1 < coefficient < 1:
            raise InputError(f"a correlation lies strictly between -1 and 1, and this is {coefficient:g}.")
        return replace(self, correlations=(*self.correlations, (i, j, coefficient)))

    def require_possible_correlations(self) -> None:
        if self.correlations:
            variances, directions = np.linalg.eigh(self.correlation)
            if variances[0] < 1e-9:
                involved = [tag for tag, part in zip(self.tags, directions[:, 0], strict=True) if abs(part) > 1e-6]
                raise InputError(
                    f"the correlations among {listing(involved)} cannot all hold: they are not positive definite."
                )

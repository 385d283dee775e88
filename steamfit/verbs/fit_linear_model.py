"""`fit_linear_model`: a black-box model from transient data."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from steamfit.data import ReadOptions, read_data
from steamfit.identification.dynamic.black_box import identify_black_box
from steamfit.identification.dynamic.state_space import LinearModel
from steamfit.loading.arguments import as_list, verb
from steamfit.loading.samples import elapsed_seconds
from steamfit.solvers.errors import InputError, place

Samples: TypeAlias = str | Path | pd.DataFrame


@verb
def fit_linear_model(
    data: Samples,
    inputs: Sequence[str],
    outputs: Sequence[str],
    validation: Samples | Sequence[Samples] | Mapping[str, Samples],
    *,
    max_order: int = 6,
    from_rest: bool = False,
    **reading: Any,
) -> LinearModel:
    """Identify a stable state-space model from evenly spaced samples.

    Args:
        data: A file or a DataFrame whose first column holds times or seconds.
        inputs: The columns that drive the model.
        outputs: The columns that it predicts.
        validation: One or more other records, perhaps at other loads. Each output gets the order that suits them.
        max_order: The most states for one output.
        from_rest: Each record starts with the plant at rest. Its initial state is then not fitted, which makes the
            slow response much surer.
        **reading: How to read the data, as for `reconcile`.
    """
    inputs, outputs = as_list(inputs), as_list(outputs)
    if not isinstance(validation, Mapping):
        several = [validation] if isinstance(validation, Samples) else validation
        validation = {f"validation {number}": source for number, source in enumerate(several, 1)}

    def samples(source: Samples) -> tuple[pd.DataFrame, float]:
        readings = read_data(source, list(dict.fromkeys([*inputs, *outputs])), ReadOptions(**reading))
        steps = np.diff(elapsed_seconds(readings))
        if not len(steps) or not np.allclose(steps, np.median(steps), rtol=0.02, atol=0):
            raise InputError(f"{readings.source}: a linear model needs evenly spaced samples. Give period= to average.")
        return readings.values, float(steps.mean())

    (training, period), others = samples(data), {}
    for name, source in validation.items():
        with place(name):
            others[name], own = samples(source)
            if abs(own / period - 1) > 0.02:
                raise InputError(f"it has a sample every {own:g} s, and the data every {period:g} s.")
    return identify_black_box(training, others, inputs, outputs, period, max_order, from_rest)

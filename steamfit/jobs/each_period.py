"""The work behind `diagnose`: one verdict for each period, and its rows reconciled in the light of that."""

from dataclasses import dataclass

import numpy as np

from steamfit.batch.work import Work
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.diagnosis.changed_rows import with_faults
from steamfit.identification.diagnosis.costs import InputPart
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.findings import Finding, Rivalry, Verdict, verdict_on
from steamfit.identification.diagnosis.period import Period
from steamfit.identification.diagnosis.posterior import weigh_faults
from steamfit.identification.sensor_faults import often
from steamfit.jobs.each_row import Rows
from steamfit.reconciliation.estimate import Estimate


@dataclass
class Diagnosing(Work):
    model: FaultModel

    title = "Diagnosing periods"
    outcomes = Verdict, Finding, Rivalry, InputPart, Estimate, Observations

    def __call__(self, rows: Rows) -> tuple[Verdict | None, list[Estimate]]:
        model, each = self.model, rows[:]
        if not each:
            return None, []
        observed, verdict = Observations.of([row.observations(model.plant) for row in each]), None
        if period := Period.of(model, observed):
            posterior = weigh_faults(model, period)
            estimates, values, sigmas = with_faults(posterior, observed)
            frozen = np.zeros(observed.values.shape, bool)
            frozen[:, : len(each[0].frozen)] = [row.frozen & ~row.excluded for row in each]
            verdict = verdict_on(posterior, values, sigmas, often(frozen, observed.present) & ~model.baseline.biased)
        else:
            estimates = [model.reconciler.reconcile(observed[k]) for k in range(len(each))]
        return verdict, [row.noted(estimate) for row, estimate in zip(each, estimates, strict=True)]

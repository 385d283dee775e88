"""The work behind `diagnose`: one verdict for each period, and its rows reconciled in the light of that."""

from dataclasses import dataclass

from steamfit.batch.work import Work
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.diagnosis.changed_rows import diagnose_rows
from steamfit.identification.diagnosis.costs import InputPart
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.findings import Finding, Rivalry, Verdict, verdict_on
from steamfit.jobs.each_row import Rows
from steamfit.reconciliation.estimate import Estimate


@dataclass
class Diagnosing(Work):
    model: FaultModel

    title = "Diagnosing periods"
    outcomes = Verdict, Finding, Rivalry, InputPart, Estimate, Observations

    def __call__(self, rows: Rows) -> tuple[Verdict | None, list[Estimate]]:
        each = rows[:]
        posterior, estimates = diagnose_rows(self.model, [row.observations(self.model.plant) for row in each])
        return verdict_on(posterior) if posterior else None, [
            row.noted(e) for row, e in zip(each, estimates, strict=True)
        ]

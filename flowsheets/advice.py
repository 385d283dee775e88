"""Why a plant file's inputs and design figures do not fix its state, and the change that would make them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.units import unit
from steamfit.solvers.errors import InputError, count_of, listing

if TYPE_CHECKING:
    from steamfit.solvers.structure import Imbalance

# Kinds of block whose values operators and the weather set, the likeliest to be forgotten first
_OPERATED = "source", "boiler", "header", "drum", "consumer", "sink", "tube bank", "furnace", "splitter", "line", "pump"
_DRIVEN = "line", "pump", "turbine", "tube bank", "boiler", "consumer"  # whose outlet takes the pressure that it meets


class Pattern:
    """Counts the equations too many and too few, for any choice of unknowns."""

    def __init__(self, plant: Plant, dependent: np.ndarray) -> None:
        model, self.plant = plant.model, plant
        entries = np.ones(len(model.jacobian_rows)), (model.jacobian_rows, model.jacobian_columns)
        rows = np.delete(np.arange(len(model.equations)), dependent)
        self._matrix = sparse.csr_array(entries, (len(model.equations), model.size))[rows].tocsc()

    def misfit(self, free: np.ndarray) -> int:
        matrix = self._matrix[:, np.flatnonzero(free)].tocsr()
        return sum(matrix.shape) - 2 * int(np.count_nonzero(maximum_bipartite_matching(matrix) >= 0))

    def cure(self, names: Iterable[str], systems: list[np.ndarray], release: bool) -> list[str]:
        """Those of the `names`, taken in order, whose release or holding helps each system. The systems are updated."""
        chosen = []
        for name in names:
            index, before = self.plant.quantities[name].index, [self.misfit(free) for free in systems]
            trials = [free.copy() for free in systems]
            for trial in trials:
                trial[index] = release
            if all(self.misfit(trial) < count for trial, count in zip(trials, before, strict=True)):
                chosen.append(name)
                for free in systems:
                    free[index] = release
        return chosen


def candidate_inputs(plant: Plant, undetermined: np.ndarray) -> list[str]:
    """Names for undetermined values, those that users most often give coming first."""
    places = np.setdiff1d(undetermined, _controlled(plant))
    usual = [*_loose_pressures(plant, places), *_usual_inputs(plant, _OPERATED), *plant.usually_given, "gross_power"]
    return _among(plant, usual, places) or _among(plant, plant.reported, places)


def _usual_inputs(plant: Plant, kinds: Iterable[str]) -> list[str]:
    owned = [(plant.parts[name.partition(".")[0]].kind, name) for name in plant.usually_given]
    return [*plant.file.variables, *(name for wanted in kinds for kind, name in owned if kind == wanted)]


def _controlled(plant: Plant) -> np.ndarray:
    return plant.indices(name for control in plant.controls for name in (control.hold, control.lever))


def _among(plant: Plant, names: Iterable[str], places: np.ndarray) -> list[str]:
    """The first of the `names` for each of these places."""
    found: dict[int, str] = {}
    for name in names:
        if name in plant.quantities and plant.quantities[name].index in places:
            found.setdefault(plant.quantities[name].index, name)
    return list(found.values())


def _loose_pressures(plant: Plant, undetermined: np.ndarray) -> list[str]:
    """A mixer sets the pressure of its first inlet only."""
    loose = []
    for c in plant.connections:
        if c.kind == "water" and plant.parts[c.target].kind == "mixer" and plant.parts[c.source].kind in _DRIVEN:
            own, shared = plant.indices([f"{c.ends[1]}.p", f"{c.target}.outlet.p"])
            if c.source_port == "outlet" and own in undetermined and shared not in undetermined:
                loose.append(f"{c.ends[1]}.p")
    return loose


def header_advice(plant: Plant, undetermined: np.ndarray) -> str:
    """A sentence with a leading space, or nothing."""
    loose = _loose_pressures(plant, undetermined)
    mixers = listing(dict.fromkeys(name.partition(".")[0] for name in loose))
    if not loose:
        return ""
    return (
        f" Nothing sets {listing(loose)}, since a mixer takes the pressure of its first inlet only. If its inlets "
        f"share one pressure, join these with a header: give {mixers} the type 'header'."
    )


def _sizing(plant: Plant) -> tuple[list[tuple[str, str]], dict[str, int]]:
    """Each sized coefficient with its usual figures, first choices first; and the design figure that each has."""
    pairs = [
        (position, f"{owner}.{coefficient}", f"{owner}.{figure}")
        for owner, part in plant.parts.items()
        for coefficient, figures in part.design_figures.items()
        for position, figure in enumerate(figures)
    ]
    sized = {name for name, parameter in plant.parameters.items() if parameter.sized}
    pairs = sorted((pair for pair in pairs if pair[1] in sized and pair[2] in plant.quantities), key=lambda p: p[0])
    given, served = plant.indices(plant.file.design), dict[str, int]()
    for _, coefficient, figure in pairs:
        if (index := plant.quantities[figure].index) in given and index not in served.values():
            served.setdefault(coefficient, index)
    return [pair[1:] for pair in pairs], served


def sizing_figures(plant: Plant) -> list[str]:
    """What usually sizes each coefficient that needs it. Those that have no design figure yet come first."""
    pairs, served = _sizing(plant)
    return [figure for _, figure in sorted(pairs, key=lambda pair: pair[0] in served)]


def misplaced_figures(plant: Plant) -> list[str]:
    """The design figures: first those that size nothing, and of them those that plants usually give as inputs."""
    usual, sizing = plant.indices(_usual_inputs(plant, _OPERATED)), _sizing(plant)[1].values()
    figures = _among(plant, plant.file.design, np.setdiff1d(np.flatnonzero(plant.free), _controlled(plant)))

    def rank(name: str) -> tuple[bool, bool]:
        return plant.quantities[name].index in sizing, plant.quantities[name].index not in usual

    return sorted(figures, key=rank)


def _involved(plant: Plant, system: Imbalance, figures: list[str]) -> list[str]:
    """What the file gives within a conflict. What a plant seldom gives is the likeliest to be one too many."""
    on_equipment = [f"{owner}.{name}" for owner, entry in plant.file.equipment.items() for name in entry.settings]
    usual = plant.indices([*plant.usually_given, *plant.file.variables])
    inputs = plant.inputs + [name for name in on_equipment if name in plant.parameters and name in plant.usually_given]
    usual_figures = plant.indices(sizing_figures(plant))
    ranked = sorted(figures, key=lambda name: plant.quantities[name].index in usual_figures)
    ranked += sorted(inputs, key=lambda name: plant.quantities[name].index in usual)
    return _among(plant, ranked, np.setdiff1d(system.conflicting, _controlled(plant)))


def _conflict(plant: Plant, system: Imbalance, involved: list[str], kind: str) -> str:
    equations = listing((plant.model.equations[row] for row in system.conflicting_rows), 6)
    opening = f"{plant.document.name}: {count_of(system.surplus, kind)} too many."
    if not involved:
        return f"{opening} These clash: {equations}."
    through = f", through {equations}" if len(system.conflicting_rows) <= 6 else ""
    return f"{opening} These determine one another, the likeliest first: {listing(involved, 40)}{through}."


def too_many_inputs(
    pattern: Pattern, operation: Imbalance, in_operation: np.ndarray, in_design: np.ndarray
) -> InputError:
    plant, in_operation, in_design = pattern.plant, in_operation.copy(), in_design.copy()
    involved = _involved(plant, operation, [])
    sizing = plant.indices(sizing_figures(plant)).tolist()
    to_remove = pattern.cure(involved, [in_operation, in_design], release=True)
    # What the design run needs must stay in it.
    ranks = {
        name: sizing.index(k) if (k := plant.quantities[name].index) in sizing else len(sizing) for name in involved
    }
    to_move = pattern.cure(sorted(involved, key=ranks.__getitem__), [in_operation], release=True)
    # One pressure that contradicts itself does so along two ways.
    lone_pressure = len(involved) == 1 and plant.quantities[involved[0]].unit.dimension == unit("bar").dimension
    rows = len(operation.conflicting_rows)
    if plant.file.equipment and (len(to_remove + to_move) < operation.surplus or (lone_pressure and rows > 2)):
        return InputError(
            f"{_conflict(plant, operation, [], 'input')} No input is to blame. Where lines run side by side between "
            "two pressures, put a valve into each, to take up what its losses leave."
        )
    steps = []
    if to_remove:
        steps.append(f"Remove {listing(to_remove)}.")
    if to_move:
        them = "it" if len(to_move) == 1 else "them"
        steps.append(f"The sized equipment decides {listing(to_move)} at other loads: move {them} to 'design'.")
    ordered = list(dict.fromkeys([*to_remove, *to_move, *involved]))
    advice = " ".join(steps) or f"Remove {operation.surplus}."
    return InputError(f"{_conflict(plant, operation, ordered, 'input')} {advice}")


def too_many_figures(pattern: Pattern, design: Imbalance, in_design: np.ndarray) -> InputError:
    plant = pattern.plant
    involved = _involved(plant, design, [name for name in plant.file.design if name not in plant.parameters])
    to_remove = pattern.cure(involved, [in_design.copy()], release=True)
    return InputError(
        f"{_conflict(plant, design, involved, 'design figure')} Remove {listing(to_remove) or design.surplus}, "
        "or write 'size' for a coefficient that they are to determine."
    )


def too_few(
    pattern: Pattern, operation: Imbalance, design: Imbalance, in_operation: np.ndarray, in_design: np.ndarray
) -> InputError:
    plant, in_operation, in_design = pattern.plant, in_operation.copy(), in_design.copy()
    open_in_both = np.intersect1d(operation.undetermined, design.undetermined)
    inputs = candidate_inputs(plant, open_in_both)
    # A figure is best known by the name under which plants usually give it.
    others = candidate_inputs(plant, design.undetermined)
    sizing = _among(plant, sizing_figures(plant), design.undetermined)
    figures = [*((_among(plant, others, plant.indices([name])) or [name])[0] for name in sizing), *others]
    new_inputs = pattern.cure(inputs, [in_operation, in_design], release=False)
    new_figures = pattern.cure(figures, [in_design], release=False)

    kind, candidates = (
        ("input", [*new_inputs, *inputs]) if operation.shortage else ("design figure", new_figures + figures)
    )
    steps = [
        f"{listing(names)} under '{section}'"
        for names, section in ((new_inputs, "inputs"), (new_figures, "design"))
        if names
    ]
    advice = f" Give {', and '.join(steps)}." if steps else ""
    if others := [name for name in dict.fromkeys(candidates) if name not in new_inputs + new_figures]:
        advice += f" Other candidates, the likeliest first: {listing(others, 16)}."
    unsized = _among(plant, [n for n, p in plant.parameters.items() if p.sized and not p.rated], design.undetermined)
    if unsized and not operation.shortage:
        unsized.sort(
            key=lambda name: name.partition(".")[0] not in {figure.partition(".")[0] for figure in new_figures}
        )
        advice += f" Or give a value for one of: {listing(unsized, 6)}."
    advice += header_advice(plant, open_in_both)
    return InputError(f"{plant.document.name}: {count_of(design.shortage, kind)} too few.{advice}")

"""An estimation problem as a Pyomo model, for users to read, change and solve."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from steamfit.flowsheets.pyomo_view import PlantCopy
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.solvers.problem import Links, Objective


def as_pyomo(problem: EstimationProblem) -> Any:
    """Its parts, all in SI units:

    - `plant[k]` holds the variables and equations of copy k, and `quantity(name, k)` finds a quantity in it.
    - `shared[k, name]` ties a coefficient of copy k to that of the first.
    - `unknown` holds the variables outside the copies, and `link` the linear constraints, each kind under its name.
    - `cost` holds the terms of `objective`, each kind under its name, indexed by copy and quantity.
    """
    nlp, plant = problem.nlp(), problem.plant
    shape = problem.start.shape
    free = np.broadcast_to(nlp.free, shape)
    lower = np.broadcast_to(nlp.model.lower if nlp.lower is None else nlp.lower, shape)
    upper = np.broadcast_to(nlp.model.upper if nlp.upper is None else nlp.upper, shape)
    model = pyo.ConcreteModel(name=f"estimation on {plant.name}")
    model.plant, model.shared = pyo.Block(range(shape[0])), pyo.Constraint(pyo.Any)
    model.unknown, model.link, model.cost = pyo.Block(), pyo.Block(), pyo.Block()

    copies = []
    for k, start in enumerate(problem.start):
        copies.append(PlantCopy(plant, start, free[k], lower[k], upper[k], nlp.redundant_rows, model.plant[k]))
        for index in nlp.shared.tolist() if k else ():
            model.shared[k, plant.model.names[index]] = copies[k][index] == copies[0][index]
    extras = []
    for name, start, _ in problem.unknowns:
        variables = _part(model.unknown, name, pyo.VarList(starting_index=0))
        for value in start.tolist():
            extras.append(((len(variables), name), variables.add()))
            extras[-1][1].set_value(value)

    def at(position: int) -> tuple[tuple[int, str], Any]:
        """A key, and the variable or expression."""
        k, index = divmod(position, shape[1])
        return ((k, plant.model.names[index]), copies[k][index]) if k < shape[0] else extras[position - free.size]

    for name, parts in problem.links.items():
        for links in parts:
            _add_links(_part(model.link, name, pyo.ConstraintList(starting_index=0)), links, at)
    for name, terms in problem.terms.items():
        costs = _part(model.cost, name, pyo.Expression(pyo.Any))
        for key, cost in _costs(terms, problem, at).items():
            costs[key] = pyo.quicksum(cost)
    model.objective = pyo.Objective(expr=pyo.quicksum(model.cost.component_data_objects(pyo.Expression)))
    model.quantity = lambda name, copy=0: copies[copy][plant.quantity(name).index]
    return model


def _part(block: Any, name: str, new: Any) -> Any:
    name = name.replace(" ", "_")
    if block.component(name) is None:
        block.add_component(name, new)
    return block.component(name)


def _add_links(constraints: Any, links: Links, at: Any) -> None:
    sums: list[list[Any]] = [[] for _ in links.lower]
    for row, position, entry in zip(links.rows, links.positions.tolist(), links.entries.tolist(), strict=True):
        sums[row].append(entry * at(position)[1])
    for parts, low, high in zip(sums, links.lower.tolist(), links.upper.tolist(), strict=True):
        constraints.add(sum(parts) == low if low == high else (low, sum(parts), high))


def _costs(terms: list[Objective], problem: EstimationProblem, at: Any) -> dict[tuple[int, str], list[Any]]:
    costs: dict[tuple[int, str], list[Any]] = {}
    for term in terms:
        found = [at(position) for position in term.positions.tolist()]
        targets, weights, slopes = (np.asarray(part).tolist() for part in (term.target, term.weight, term.slope))
        deviations = [item - target for (_, item), target in zip(found, targets, strict=True)]
        for k, ((key, _), deviation) in enumerate(zip(found, deviations, strict=True)):
            own, z = costs.setdefault(key, []), weights[k] ** 0.5 * deviation
            own.append(problem.loss.expression(z) if problem.loss and np.asarray(term.robust)[k] else z**2)
            if slopes[k]:
                own.append(slopes[k] * deviation)
        for i, j, weight in zip(*term.pairs, term.pair_weight.tolist(), strict=True):
            costs[found[i][0]].append(2 * weight * deviations[i] * deviations[j])
    return costs

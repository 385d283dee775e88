"""What a sensor measures, as an expression of the Pyomo model."""

from dataclasses import replace

from steamfit.flowsheets.flowsheet import ATMOSPHERE, Flowsheet, Named, shown_in
from steamfit.flowsheets.plantfile import expressions
from steamfit.flowsheets.plantfile.estimation_sections import SensorEntry
from steamfit.flowsheets.units import Unit, unit
from steamfit.solvers.errors import InputError


def measured_by(sheet: Flowsheet, entry: SensorEntry) -> Named:
    if entry.measures not in sheet.names and not expressions.DOTTED_NAME.fullmatch(entry.measures):
        expression = sheet.parse(entry.measures)
        with_units = [
            name for name in expressions.names_in(entry.measures) if name in sheet.names and sheet.names[name].unit.name
        ]
        if isinstance(expression, float):
            raise InputError("a sensor must measure a variable.")
        if entry.unit and with_units:
            raise InputError(
                "an expression has no unit to convert from. Measure a variable that has 'equals' and 'unit'."
            )
        return Named(expression, Unit(unit(entry.unit or "").name))
    named = sheet.find(entry.measures)
    own = shown_in(entry.unit, named.unit)
    if own.gauge:
        return Named(named.expression - sheet.find(ATMOSPHERE).expression, replace(own, offset=0.0))
    return Named(named.expression, own)

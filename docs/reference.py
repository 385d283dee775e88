"""What the API reference holds. The tests check the docstrings of the same things."""

import inspect
from importlib import import_module
from pkgutil import iter_modules
from textwrap import indent

import steamfit
from steamfit import modelling, results
from steamfit.flowsheets.plant import Plant
from steamfit.identification.dynamic.state_space import InputFilter
from steamfit.results.base import Result
from steamfit.tracker import Sample

# Where the rest of a class is for steamfit's own use.
_ONLY = {Plant: ["pyomo_model"]}
_HOOKS = "build", "extra_figures", "fit_content", "raise_if_nothing_solved"


def sections():
    """By title: each name by which a thing is imported, the thing, and whether users call it themselves."""
    for module in iter_modules(results.__path__):
        import_module(f"steamfit.results.{module.name}")
    top = {f"steamfit.{name}": getattr(steamfit, name) for name in sorted(steamfit.__all__)}
    returned = [Plant, *_family(Result), Sample, InputFilter]
    for_models = {f"steamfit.modelling.{name}": getattr(modelling, name) for name in modelling.__all__}
    water = for_models.pop("steamfit.modelling.water")
    return {
        "Functions": [(name, item, True) for name, item in top.items() if not inspect.isclass(item)],
        "Classes": [(name, item, True) for name, item in top.items() if inspect.isclass(item)],
        "What they return": [(f"{item.__module__}.{item.__name__}", item, False) for item in returned],
        "Modelling": [(name, item, not _is_block(item)) for name, item in for_models.items()],
        "Water and steam": [(f"{water.__name__}.{name}", getattr(water, name), True) for name in _functions(water)],
    }


def members(item):
    """The public methods and properties that a class itself defines."""
    if not inspect.isclass(item) or (_is_block(item) and item is not modelling.Equipment):
        return []
    kinds = ("function", "property", "cached_property", "classmethod")
    own = [name for name, part in vars(item).items() if name[0] != "_" and type(part).__name__ in kinds]
    return _ONLY.get(item, [name for name in own if name not in _HOOKS])


def _family(parent):
    children = sorted((c for c in parent.__subclasses__() if c.__module__.startswith("steamfit.")), key=repr)
    return list(dict.fromkeys([parent, *(member for child in children for member in _family(child))]))


def _functions(module):
    own = {name: item for name, item in vars(module).items() if inspect.isfunction(item) and name[0] != "_"}
    return [name for name, item in own.items() if item.__module__ == module.__name__]


def _is_block(item):
    """Pyomo makes these, from keywords of its own."""
    return hasattr(item, "component_objects") or hasattr(item, "_ComponentDataClass")


def as_myst():
    lines = []
    for title, entries in sections().items():
        lines += ["", f"## {title}", "", "```{eval-rst}"]
        for name, item, called in entries:
            if data := getattr(item, "_ComponentDataClass", None):  # IDAES gives the class itself a stock docstring
                lines += [f".. py:class:: {name}", "", indent(inspect.getdoc(data), "   "), ""]
            elif inspect.isclass(item):
                lines.append(f".. autoclass:: {name}{'' if called else '()'}")
                lines += [f"   :members: {', '.join(members(item))}"] if members(item) else []
                lines += ["   :show-inheritance:", ""] if issubclass(item, Result | Exception) else [""]
            elif callable(item):
                lines += [f".. autofunction:: {name}", ""]
            else:
                lines += [f".. py:data:: {name}", f"   :value: {item!r}", ""]
        lines.append("```")
    return "\n".join(lines)

"""What no block can know alone: which turbines drive a generator, and what comes back to a furnace."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.topology import Connection, Part, recirculated
from steamfit.solvers.errors import InputError, listing

Tie = tuple[str, Any, Any]  # an equation's name and its two sides


def shaft_powers(blocks: Mapping[str, Any], parts: Mapping[str, Part], document: Document) -> Iterator[Tie]:
    """A turbine whose shaft is not connected drives the only generator, or the only one that has no shaft yet."""
    generators = [name for name, part in parts.items() if part.kind == "generator"]
    driving = {name: [port.stream.power for port in blocks[name].ports.values()] for name in generators}
    loose = {name: powers for name, block in blocks.items() if (powers := block.accounts["turbine_power"])}
    takers = generators if len(generators) == 1 else [name for name in generators if not driving[name]]
    if loose and generators:
        if len(takers) != 1:
            first = next(iter(loose))
            raise InputError(
                f"{document.where('equipment', first)}: with several generators, each turbine must say which it "
                f"drives, as in '{first}.shaft -> {generators[0]}.shaft'. These do not: {listing(loose)}."
            )
        driving[takers[0]] += [power for powers in loose.values() for power in powers]
    for name, powers in driving.items():
        if not powers:
            raise InputError(f"{document.where('equipment', name)}: a generator needs a turbine to drive it.")
        yield f"{name}: shaft power", blocks[name].shaft_power, sum(powers)


def returned_oxygen(
    blocks: Mapping[str, Any], parts: Mapping[str, Part], connections: Sequence[Connection]
) -> Iterator[Tie]:
    for name, part in parts.items():
        if part.kind == "furnace" and (variable := blocks[name].component("recirculated_O2")) is not None:
            streams = [blocks[c.source].ports[c.source_port].stream for c in recirculated(parts, connections, name)]
            yield f"{name}: recirculation", variable, sum(stream.flows["O2"] for stream in streams)

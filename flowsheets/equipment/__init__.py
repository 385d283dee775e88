"""The blocks, by the type names that plant files use."""

from steamfit.flowsheets.equipment import boiler, furnace, gas_path, heaters, leaks, once_through, piping, turbine
from steamfit.flowsheets.equipment.base import Equipment

TYPES: dict[str, type[Equipment]] = {
    "source": piping.Source,
    "sink": piping.Sink,
    "pipe": piping.Pipe,
    "valve": piping.Valve,
    "mixer": piping.Mixer,
    "splitter": piping.Splitter,
    "leak": leaks.LeakPoint,
    "pump": piping.Pump,
    "tank": piping.Tank,
    "heat_input": boiler.TubeBank,
    "economizer": boiler.Economizer,
    "drum": boiler.Drum,
    "waterwall": boiler.Waterwall,
    "wall_lump": once_through.WallLump,
    "superheater": boiler.Superheater,
    "reheater": boiler.Superheater,
    "attemperator": boiler.Attemperator,
    "turbine": turbine.Turbine,
    "drive_turbine": turbine.DriveTurbine,
    "generator": turbine.Generator,
    "heater": heaters.Heater,
    "deaerator": heaters.Deaerator,
    "contact_heater": heaters.Deaerator,
    "condenser": heaters.Condenser,
    "furnace": furnace.Furnace,
    "gas_source": gas_path.GasSource,
    "stack": gas_path.Stack,
    "air_heater": gas_path.AirHeater,
    "fan": gas_path.Fan,
    "gas_splitter": gas_path.GasSplitter,
    "gas_mixer": gas_path.GasMixer,
}

format: 1
name: coal-unit
description: >
  A real 225 MW subcritical coal unit, for the readings that Eslick and others published with their 2022 paper in
  Applied Energy. The data is not bundled: it is eslick_et_al_applied_energy_2022/model/data/data_small.csv in
  https://github.com/IDAES/publications, and is read as it is. Instrument accuracies, the coal and the figures on the
  equipment are assumed, and the place of each tag in the model is model-labelled.

# The publication gives no accuracies. The table has usual ones, by the kind of instrument.
sensors: sensors.csv
atmosphere: 23.3 inHg   # the plant stands high. Each row's gauge pressures refer to that row's barometer

# The compartments of a cylinder share one efficiency. With one each, any extraction temperature could be fitted, and
# none would be checked. The bounds are what such cylinders reach in service.
parameters:
  IP_efficiency: {value: 0.9, bounds: [0.85, 0.95]}
  LP_efficiency: {value: 0.9, bounds: [0.8, 0.95]}   # before the leaving loss

equipment:
  # Air and gas. One air heater stands for both, and for their primary and secondary sectors.
  primary_air: {type: gas_source, p: 0.8 bar}
  secondary_air: {type: gas_source, p: 0.8 bar}
  tempering: {type: gas_splitter, share: 0.15}   # goes cold to the mills
  seal_leak: {type: gas_splitter, share: 0.08}   # passes the air heater's seals into the flue gas
  cold_air: gas_mixer
  air_heater: air_heater
  furnace:
    type: furnace
    heating_value: 21 MJ/kg
    carbon: 0.55
    hydrogen: 0.04
    oxygen: 0.1
    nitrogen: 0.01
    sulphur: 0.007
    moisture: 0.13
    unburnt_loss: 0.005
    casing_loss: 2 MW
    area: free
  flue: gas_mixer
  stack: stack

  # Boiler. Nothing tells how the burners, dampers and soot blowers stood, so the surfaces that they act on are `free`:
  # each row's steam temperatures say how much heat these took.
  economizer: {type: economizer, pressure_drop: 20 psi}
  drum_feed: {type: pipe, height: 25 m}
  drum: drum
  walls: waterwall
  primary_superheater: {type: superheater, pressure_drop: 60 psi}
  spray: attemperator
  final_superheater: {type: superheater, pressure_drop: 60 psi, UA: free}
  reheater: {type: reheater, pressure_ratio: 0.93, UA: free}
  blowdown: {type: sink, m: 0.5 kg/s}

  # Turbine
  main_steam_line: {type: pipe, enthalpy_loss: 5 kJ/kg}
  throttle: valve
  HP: {type: turbine, efficiency: {value: 0.85, bounds: [0.75, 0.92]}}
  intercept: {type: pipe, pressure_ratio: 0.99}
  IP1: {type: turbine, efficiency: IP_efficiency}
  IP2: {type: turbine, efficiency: IP_efficiency}
  LP1: {type: turbine, efficiency: LP_efficiency}
  LP2: {type: turbine, efficiency: LP_efficiency}
  LP3: {type: turbine, efficiency: LP_efficiency}
  LP4: {type: turbine, efficiency: LP_efficiency, leaving_loss: 30 kJ/kg}
  generator: {type: generator, efficiency: 0.988, fixed_loss: {value: 2 MW, bounds: [1 MW, null]}}
  process_steam: {type: sink, m: 0.15 kg/s}

  # Condensers
  condenser: condenser
  cooling_water: {type: source, p: 3 bar}
  cooling_return: sink
  pump_turbine: drive_turbine
  aux_condenser: condenser
  aux_cooling_water: {type: source, p: 3 bar}
  aux_cooling_return: sink
  makeup: {type: source, p: 2 bar, T: 20 degC}

  # Condensate and feedwater
  condensate_pump: pump
  H1: heater
  drain_pump: {type: pump, pressure_rise: 20 bar}
  drain_join: mixer
  H2: {type: heater, drain_cooling: 0.7}
  H3: {type: heater, drain_cooling: 0.8}
  deaerator_valve: valve
  deaerator: {type: deaerator, steam_pressure_ratio: 0.95}
  downpipe: {type: pipe, height: -10 m}
  booster: pump
  feed_pump: {type: pump, efficiency: 0.8}
  feed_header: splitter
  H5: {type: heater, pressure_drop: 15 psi, drain_cooling: 0.5, desuperheating: 0.5}
  H6: {type: heater, pressure_drop: 15 psi, drain_cooling: 0.8, desuperheating: 0.5}

connections:
  - primary_air -> tempering -> cold_air
  - secondary_air -> seal_leak -> cold_air -> air_heater -> furnace
  - tempering.branch -> furnace
  - furnace -> final_superheater.gas -> reheater.gas -> primary_superheater.gas -> economizer.gas -> air_heater.gas
  - air_heater.gas -> flue -> stack
  - seal_leak.branch -> flue
  - furnace.heat -> walls.heat

  - economizer -> drum_feed -> drum -> primary_superheater -> spray -> final_superheater -> main_steam_line
  - drum.downcomer -> walls -> drum.riser
  - drum.blowdown -> blowdown
  - main_steam_line -> throttle -> HP -> reheater -> intercept -> IP1 -> IP2 -> LP1 -> LP2 -> LP3 -> LP4 -> condenser

  - cooling_water -> condenser.cooling -> cooling_return
  - makeup -> condenser.cascade
  - condenser -> condensate_pump -> H1 -> drain_join -> H2 -> H3 -> deaerator_valve -> deaerator
  - deaerator -> downpipe -> booster -> feed_pump -> feed_header -> H5 -> H6 -> economizer
  - feed_header -> spray.spray

  - HP.extraction -> H6.steam
  - HP.extraction -> process_steam
  - IP1.extraction -> H5.steam
  - IP2.extraction -> deaerator.steam
  - IP2.extraction -> pump_turbine -> aux_condenser -> condenser.cascade
  - pump_turbine.shaft -> feed_pump.shaft
  - aux_cooling_water -> aux_condenser.cooling -> aux_cooling_return
  - LP1.extraction -> H3.steam
  - LP2.extraction -> H2.steam
  - LP3.extraction -> H1.steam
  - H6.drain -> H5.cascade
  - H5.drain -> deaerator.cascade
  - H3.drain -> H2.cascade
  - H2.drain -> H1.cascade
  - H1.drain -> drain_pump -> drain_join

variables:
  steam_flow: {equals: throttle.inlet.m}
  main_steam_p: {equals: throttle.inlet.p}
  main_steam_T: {equals: final_superheater.outlet.T}
  hot_reheat_T: {equals: reheater.outlet.T}
  combustion_air: {equals: air_heater.outlet.m + tempering.branch.m, unit: kg/s}

inputs:
  steam_flow: 1420 klb/h
  main_steam_p: 1730 psig
  main_steam_T: 1000 degF
  hot_reheat_T: 1000 degF
  primary_superheater.outlet.T: 800 degF
  spray.spray.m: 1 klb/h
  furnace.excess_air: 1.15
  primary_air.m: 500 klb/h
  primary_air.T: 120 degF
  secondary_air.T: 210 degF
  cooling_water.m: 5600 kg/s
  cooling_water.T: 64 degF
  aux_cooling_water.m: 260 kg/s
  aux_cooling_water.T: 58 degF
  condensate_pump.outlet.p: 260 psig
  booster.outlet.p: 210 psig
  pump_turbine.efficiency: 0.5   # with its governor's loss, which changes from row to row

# One gauge reads each, and little else depends on them. Without bounds, a wild pressure could explain another misfit.
bounds:
  condensate_pump.outlet.p: [null, 400 psig]
  booster.outlet.p: [null, 400 psig]

# Round readings near full load, which size the surfaces and cones. Identification starts from them.
design:
  HP.inlet.p: 1450 psig
  IP1.inlet.p: 400 psig
  IP1.outlet.p: 145 psig
  IP2.outlet.p: 90 psig
  LP1.outlet.p: 30 psig
  LP2.outlet.p: 13 psia
  LP3.outlet.p: 5.5 psia
  condenser.p: 1.4 inHg
  aux_condenser.p: 0.8 psia
  H1.ttd: 3 K
  H2.ttd: 5 K
  H3.ttd: 4 K
  H5.ttd: 1 K
  H6.ttd: 1 K
  economizer.outlet.T: 555 degF
  air_heater.outlet.T: 700 degF
  air_heater.gas_inlet.T: 785 degF

identify:
  free:
    - "*.cone"
    - HP.efficiency
    - generator.fixed_loss
    - LP4.leaving_loss
    - H?.UA
    - H[256].drain_cooling
    - "*condenser.UA"
    - deaerator.steam_pressure_ratio
    - reheater.pressure_ratio
    - intercept.pressure_ratio
    - final_superheater.pressure_drop
    - downpipe.height
    - primary_superheater.UA
    - economizer.UA
    - air_heater.UA
    - furnace.heating_value
    - furnace.carbon

format: 1
name: cogeneration
description: >
  Three real turbines that feed one process header: two extraction-condensing machines of about 10 MW, and a small
  back-pressure one. The data is not bundled: it is the three files of turbine_model/data/0904-0906/ in
  https://github.com/wangzhefeng/data-analysis, and is read as it is. The units, the accuracies and the figures on the
  equipment are assumed, and the place of each tag in the model is model-labelled.

reading:
  file_alias: {m1: "eturb_m1*", m2: "eturb_m2*"}

equipment:
  # The back-pressure machine's steam is 10 K hotter than the others', so it has a source of its own.
  steam: source
  live: header
  hot_steam: source
  process: header
  users: sink

  # This machine's first section is as efficient at part load as at full, as with nozzle governing.
  T1_HP: {type: turbine, cone: free, efficiency: {value: 0.6, sigma: 0.1}}
  T1_LP: &section {type: turbine, efficiency: {value: 0.75, sigma: 0.1}}
  T1_extraction_valve: valve
  G1: &generator {type: generator, efficiency: 0.97, fixed_loss: {value: 0.3 MW, sigma: 0.3 MW}}
  condenser1: condenser
  hotwell1: sink

  T2_throttle: valve
  T2_HP: *section
  T2_LP: *section
  T2_extraction_valve: valve
  unmetered: sink
  G2: *generator
  condenser2: condenser
  hotwell2: sink

  T3_throttle: valve
  T3: *section
  G3: *generator

connections:
  - steam -> live -> T1_HP -> T1_LP -> condenser1 -> hotwell1
  - live -> T2_throttle -> T2_HP -> T2_LP -> condenser2 -> hotwell2
  - hot_steam -> T3_throttle -> T3 -> process -> users
  - T1_HP.extraction -> T1_extraction_valve -> process
  - T2_HP.extraction -> T2_extraction_valve -> process
  - T2_HP.extraction -> unmetered
  - T1_HP.shaft -> G1.shaft
  - T1_LP.shaft -> G1.shaft
  - T2_HP.shaft -> G2.shaft
  - T2_LP.shaft -> G2.shaft
  - T3.shaft -> G3.shaft

variables:
  steam_flow: {equals: steam.m + hot_steam.m, unit: kg/s}
load: gross_power

inputs:
  steam.p: 32.5 barg
  steam.T: 429 degC
  hot_steam.p: 32.8 barg
  hot_steam.T: 439 degC
  process.p: 6.9 barg
  T1_HP.inlet.m: 80 t/h
  T1_HP.extraction.m: 23 t/h
  T2_throttle.inlet.m: 52 t/h
  T2_HP.extraction.m: 0
  unmetered.m: 6 t/h
  T3_throttle.inlet.m: 28 t/h
  condenser1.p: 0.146 bar
  condenser2.p: 0.142 bar

# Round readings. No gauge stands behind a throttle: those two pressures are starts for the fit.
design:
  T1_LP.inlet.p: 8 barg
  T2_HP.inlet.p: 23 bar
  T2_LP.inlet.p: 7.3 barg
  T3.inlet.p: 18 bar

# The second machine's extraction meter reads zero throughout. Yet whenever the thermometer there is hot, the machine
# takes about 6 t/h more for the same stage pressure, so steam then leaves by a way that no meter sees.
status:
  T1_HP.extraction: {tag: "m1:ExtCondensTurbineOP.steam_flow_side", above: 1}
  T2_HP.extraction: {tag: "m2:ExtCondensTurbineOP.steam_flow_side", above: 1}
  T2_HP.extraction2: {tag: "m2:ExtCondensTurbineOP.steam_temperature_side", above: 290}

sensors:
  m1:ExtCondensTurbineOP.steam_flow_in: &flow {measures: T1_HP.inlet.m, unit: t/h, sigma: 1.5%}
  m1:ExtCondensTurbineOP.steam_pressure_in: &live {measures: live.p, unit: MPag, sigma: 0.02}
  m1:ExtCondensTurbineOP.steam_temperature_in: {measures: live.T, sigma: 2}   # the second file repeats it
  m1:ExtCondensTurbineOP.steam_flow_side: &side_flow {measures: T1_HP.extraction.m, unit: t/h, sigma: 1}
  m1:ExtCondensTurbineOP.steam_pressure_side: &side {measures: T1_HP.outlet.p, unit: MPag, sigma: 0.01}
  m1:ExtCondensTurbineOP.steam_temperature_side: {measures: T1_HP.extraction.T, sigma: 2}
  m1:ExtCondensTurbineOP.steam_pressure_out: &vacuum {measures: condenser1.p, unit: kPag, sigma: 1}   # no barometer
  m1:ExtCondensTurbineOP.steam_temperature_out: {measures: condenser1.T_sat, sigma: 1}   # on the wet hood
  m1:ExtCondensTurbineOP.electricity_generation: {measures: G1.power, sigma: 0.06}

  m2:ExtCondensTurbineOP.steam_flow_in: {<<: *flow, measures: T2_throttle.inlet.m}
  m2:ExtCondensTurbineOP.steam_pressure_in: *live
  m2:ExtCondensTurbineOP.steam_flow_side: {<<: *side_flow, measures: T2_HP.extraction.m}
  m2:ExtCondensTurbineOP.steam_pressure_side: {<<: *side, measures: T2_HP.outlet.p}
  m2:ExtCondensTurbineOP.steam_temperature_side: {measures: unmetered.T, sigma: 2}
  m2:ExtCondensTurbineOP.steam_pressure_out: {<<: *vacuum, measures: condenser2.p}
  m2:ExtCondensTurbineOP.steam_temperature_out: {measures: condenser2.T_sat, sigma: 1}
  m2:ExtCondensTurbineOP.electricity_generation: {measures: G2.power, sigma: 0.06}

  BackPresTurbineOP.steam_flow_in: {<<: *flow, measures: T3_throttle.inlet.m}
  BackPresTurbineOP.steam_pressure_in: {<<: *live, measures: hot_steam.p}
  BackPresTurbineOP.steam_temperature_in: {measures: hot_steam.T, sigma: 2}
  BackPresTurbineOP.steam_pressure_out: {<<: *side, measures: process.p}
  BackPresTurbineOP.steam_temperature_out: {measures: T3.outlet.T, sigma: 2}
  BackPresTurbineOP.electricity_generation: {measures: G3.power, sigma: 0.02}

identify:
  free: ["T*.cone", "T*.efficiency", "G?.fixed_loss"]

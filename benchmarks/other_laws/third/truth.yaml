# The simulated plant of plant.yaml as it truly is. Its parameters are those of the sound plant, and faults change them.
format: 1
name: steppe-unit-truth

parameters:
  state_HD: {value: 1}
  state_MD: {value: 1}
  state_ND: {value: 1}
  state_HV7: {value: 1}
  nozzle_erosion: {value: 0}
  tip_wear: {value: 0}
  scale: {value: 0.12}  # a share of the clean tubes' resistance
  air: {value: 0.02}
  reheater_friction: {value: 0.07}
  bleed_friction: {value: 0.028}
  intercept_loss: {value: 0.015}
  # Flows at full load, in kg/s.
  live_drain_flow: {value: 0}
  hot_bypass_flow: {value: 0}
  pegging_flow: {value: 0}
  recirculation_flow: {value: 0}
  burst_tube_flow: {value: 0}

equipment:
  steam_generator: {type: heat_input, pressure_ratio: 0.955, pressure_drop: 14 bar}
  # Friction goes with the square of the flow, over the density.
  resuperheater: {type: heat_input, pressure_ratio: 0.99 - reheater_friction * (duty * 43 / HD2.outlet.p)**2 * (0.8 + 0.2 * duty)}
  # Eroded nozzles are those of the first valves, which pass more of the steam at part load.
  HD1:
    type: governing_stage
    valves: 4
    first_share: 0.46
    efficiency: state_HD * (0.62 + 0.175 * HD1.opening) * (1 - nozzle_erosion / HD1.opening**2)
  HD2:
    type: turbine
    efficiency: state_HD * (0.882 - 0.03 * (1 - duty)**2 - 0.004 / duty) * (1 - 0.2 * nozzle_erosion / duty)
    leak_area: 1.5e-4
    exhaust_leak_area: 1.1e-4
  intercept: {type: pipe, pressure_ratio: 1 - intercept_loss, enthalpy_loss: 0.8 / duty}
  # Friction falls with the Reynolds number.
  MD1: {type: turbine, efficiency: state_MD * (1 - 0.108 * duty**-0.1)}
  MD2: {type: turbine, efficiency: state_MD * (1 - 0.082 * duty**-0.12)}
  MD3: {type: turbine, efficiency: state_MD * (1 - 0.079 * duty**-0.12), exhaust_leak_share: 0.002}
  ND1: {type: turbine, efficiency: state_ND * (1 - 0.118 * duty**-0.08 - tip_wear * duty)}
  ND2: {type: turbine, efficiency: state_ND * (1 - 0.098 * duty**-0.08 - tip_wear * duty)}
  ND3: {type: turbine, efficiency: state_ND * (0.895 - tip_wear * duty), wetness_loss: 1.05}
  # The exhaust loss has the usual trough: swirl below it, and a rise towards choking above.
  ND4:
    type: turbine
    efficiency: state_ND * (0.88 - tip_wear * duty)
    wetness_loss: 1.05
    leaving_loss: 29 / (1 + 0.14 * exhaust_speed**2) + 55 * exp(-(exhaust_speed / 0.42)**2) / exhaust_speed**2
  alternator: {type: generator, efficiency: 0.9975 - 0.0055 * duty, fixed_loss: 2.3}
  # Resistances in series: wall and film, the water side, scale, and air, which gathers at low load.
  KO:
    type: condenser
    exponent: 0
    UA: 62000 / (0.5 + 0.5 * (11200 / basin.m)**0.8 * (62 / (basin.T + 40))**0.7 + scale + air / duty**2)
    subcooling: 0.25 + 3 * air / duty
  basin: {type: source, p: 2.6 bar}
  tower: sink
  hotwell_pump: {type: pump, efficiency: 0.81 * duty * (2 - duty)}
  NV1: {type: heater, UA: 2300, exponent: 0.62, pressure_drop: 0.45, steam_pressure_ratio: 0.91 + 0.02 * (1 - duty)}
  NV2: {type: heater, UA: 2650, exponent: 0.55, pressure_drop: 0.45, steam_pressure_ratio: 0.945}
  drain_pump: {type: pump, efficiency: 0.45 + 0.23 * duty}
  drain_join: header
  NV3: {type: heater, UA: 2700, exponent: 0.3, pressure_drop: 0.6, steam_pressure_ratio: 0.955, drain_cooling: 1 - exp(-1.15 / duty**0.4)}
  NV4:
    type: heater
    UA: 2500
    exponent: 0.3
    desuperheating: 0.15
    drain_cooling: 1 - exp(-1.3 / duty**0.4)
    pressure_drop: 0.6
    steam_pressure_ratio: 0.96
  feed_tank: {type: deaerator, steam_pressure_ratio: 0.97 - 0.028 * duty**2}
  main_pump: {type: pump, efficiency: 0.835 - 0.22 * (1 - duty)**2}
  pump_drive: {type: drive_turbine, efficiency: 0.8 * duty**0.17}
  HV6:
    type: heater
    UA: 3000
    exponent: 0.25
    desuperheating: 0.3
    drain_cooling: 1 - exp(-1.6 / duty**0.4)
    pressure_drop: 1.3
    steam_pressure_ratio: 0.975 - 0.012 * duty**2
  HV7:
    type: heater
    UA: state_HV7 * 3900
    exponent: 0.25
    desuperheating: 0.3
    drain_cooling: 1 - exp(-1.8 / duty**0.4)
    pressure_drop: 1.3
    steam_pressure_ratio: 1 - bleed_friction * (0.3 + 0.7 * duty**2)
  # Holes of a fixed size: steam chokes in them, and water goes with the root of its pressure.
  live_drain: {type: leak, share: live_drain_flow * (steam_generator.outlet.p / 172) / steam_flow}
  hot_bypass: {type: leak, share: hot_bypass_flow * (resuperheater.outlet.p / 39.6) / resuperheater.outlet.m}
  pegging: {type: leak, share: pegging_flow * (HD2.outlet.p / 43) / HD2.outlet.m}
  recirculation: {type: leak, share: recirculation_flow * sqrt(main_pump.outlet.p / 197) / main_pump.outlet.m}
  burst_tube: {type: leak, share: burst_tube_flow * sqrt(main_pump.outlet.p / 197) / HV6.outlet.m}
  emergency_drain: {type: leak, share: 0}
  partition: {type: leak, share: 0}
  train_bypass: {type: leak, share: 0}
  hot_join: mixer
  feed_join: mixer

connections:
  - steam_generator -> live_drain -> HD1 -> HD2 -> pegging -> resuperheater -> hot_bypass -> intercept -> hot_join
  - hot_join -> MD1 -> MD2 -> MD3 -> ND1 -> ND2 -> ND3 -> ND4 -> KO
  - KO -> hotwell_pump -> NV1 -> NV2 -> drain_join -> NV3 -> NV4 -> feed_tank -> main_pump -> recirculation
  - recirculation -> train_bypass -> HV6 -> burst_tube -> partition -> HV7 -> feed_join -> steam_generator
  - basin -> KO.cooling -> tower
  - HD2.extraction -> HV7.steam
  - MD1.extraction -> HV6.steam
  - MD2.extraction -> feed_tank.steam
  - MD2.extraction -> pump_drive -> KO
  - pump_drive.shaft -> main_pump.shaft
  - MD3.extraction -> NV4.steam
  - ND1.extraction -> NV3.steam
  - ND2.extraction -> NV2.steam
  - ND3.extraction -> NV1.steam
  - HV7.drain -> HV6.cascade
  - HV6.drain -> emergency_drain -> feed_tank.cascade
  - NV4.drain -> NV3.cascade
  - NV3.drain -> NV2.cascade
  - NV2.drain -> drain_pump -> drain_join
  - NV1.drain -> KO.cascade
  - HD2.leak -> hot_join
  - HD2.exhaust_leak -> feed_tank.cascade
  - MD3.exhaust_leak -> NV1.cascade
  - live_drain.leak -> KO.cascade
  - hot_bypass.leak -> KO.cascade
  - emergency_drain.leak -> KO.cascade
  - pegging.leak -> feed_tank.cascade
  - recirculation.leak -> feed_tank.cascade
  - burst_tube.leak -> HV7.cascade
  - partition.leak -> feed_join
  - train_bypass.leak -> feed_join

variables:
  steam_flow: {equals: steam_generator.outlet.m}
  duty: {equals: steam_flow / 340}
  exhaust_speed: {equals: ND4.outlet.volume_flow / 4300}

inputs:
  steam_flow: 340 kg/s
  steam_generator.outlet.p: 172 bar
  steam_generator.outlet.T: 545 degC
  resuperheater.outlet.T: 560 degC
  basin.T: 22 degC
  basin.m: 11200 kg/s

design:
  HD1.opening: 0.91
  HD1.outlet.p: 129.8 bar
  HD2.outlet.p: 43.4 bar
  MD1.outlet.p: 20.3 bar
  MD2.outlet.p: 10.3 bar
  MD3.outlet.p: 4.94 bar
  ND1.outlet.p: 2.33 bar
  ND2.outlet.p: 0.89 bar
  ND3.outlet.p: 0.285 bar

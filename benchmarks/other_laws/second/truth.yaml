# The plant of plant.yaml as it truly is. Its parameters are those of the sound plant, and faults change them.
format: 1
name: harbour-unit-truth

parameters:
  state_A: {value: 1}
  state_B: {value: 1}
  state_C: {value: 1}
  state_MC: {value: 1}
  state_E6: {value: 1}
  reheater_loss: {value: 0.055}
  bleed_loss: {value: 0.035}

equipment:
  SG: {type: heat_input, pressure_drop: 16 bar}
  RH: {type: heat_input, pressure_ratio: 0.968 - reheater_loss * (steam_flow / 132)**0.5}
  # The wheel leaves its best velocity ratio as the drop across it grows.
  A1:
    type: governing_stage
    valves: 3
    first_share: 0.55
    efficiency: state_A * (0.76 - 0.5 * (0.75 - A1.outlet.p / 140)**2)
  A2: {type: turbine, efficiency: state_A * 0.86 * (steam_flow / 132)**0.02, leak_area: 7.0e-5, exhaust_leak_area: 6.0e-5}
  B1: {type: turbine, efficiency: state_B * (0.865 + 0.012 * steam_flow / 132)}
  B2: {type: turbine, efficiency: state_B * 0.895}
  B3: {type: turbine, efficiency: state_B * (0.915 - 0.01 * steam_flow / 132)}
  crossover: {type: pipe, pressure_ratio: 0.985, enthalpy_loss: 1.5}
  C1: {type: turbine, efficiency: state_C * 0.875}
  C2: {type: turbine, efficiency: state_C * 0.88, wetness_loss: 0.8}
  # Windage at a low exhaust volume, and choking at a high one.
  C3:
    type: turbine
    wetness_loss: 0.8
    efficiency: state_C * 0.83 * exp(-0.24 * log(C3.outlet.volume_flow / 2400)**2)
  GEN: {type: generator, efficiency: 0.993 - 0.005 * steam_flow / 132, fixed_loss: 0.8}
  # Warm water transfers better, and air blankets the tubes at a deep vacuum.
  MC:
    type: condenser
    UA: state_MC * 29000 * (1 + 0.009 * (sea.T - 16)) / (1 + (0.015 / MC.p)**3)
    exponent: 0.35
    subcooling: 0.4
  sea: {type: source, p: 1.8 bar}
  culvert: sink
  CEP: {type: pump, efficiency: 0.76, efficiency_droop: 0.7}
  # A water film in series with a fixed resistance.
  E1: {type: heater, exponent: 0, pressure_drop: 0.5, steam_pressure_ratio: 0.94, UA: 1050 / (0.5 + 0.5 * (132 / steam_flow)**0.8)}
  E2: {type: heater, exponent: 0, pressure_drop: 0.5, steam_pressure_ratio: 0.95, UA: 1000 / (0.5 + 0.5 * (132 / steam_flow)**0.8), drain_cooling: 0.3}
  E3: {type: heater, exponent: 0, pressure_drop: 0.5, steam_pressure_ratio: 0.96, UA: 1000 / (0.5 + 0.5 * (132 / steam_flow)**0.8), drain_cooling: 0.3}
  DA: {type: deaerator, steam_pressure_ratio: 0.98 - 0.035 * steam_flow / 132, subcooling: 0.3}
  BFP: {type: pump, efficiency: 0.8, efficiency_droop: 0.9}
  E5:
    type: heater
    exponent: 0
    UA: 1200 / (0.65 + 0.35 * (132 / steam_flow)**0.8)
    desuperheating: 0.2
    drain_cooling: 0.9 - 0.1 * steam_flow / 132
    pressure_drop: 0.9
    steam_pressure_ratio: 0.965
  E6:
    type: heater
    exponent: 0
    UA: state_E6 * 1500 / (0.65 + 0.35 * (132 / steam_flow)**0.8)
    desuperheating: 0.25
    drain_cooling: 0.9 - 0.1 * steam_flow / 132
    pressure_drop: 0.9
    steam_pressure_ratio: 1 - bleed_loss * (steam_flow / 132)**0.5
  main_drain: {type: leak, share: 0}
  bypass: {type: leak, share: 0}
  spray: {type: leak, share: 0}
  dump: {type: leak, share: 0}
  cold_join: mixer
  hot_join: mixer

connections:
  - SG -> main_drain -> bypass -> A1 -> A2 -> cold_join -> RH -> hot_join -> B1 -> B2 -> B3 -> crossover -> C1
  - C1 -> C2 -> C3 -> MC -> CEP -> E1 -> E2 -> E3 -> DA -> BFP -> spray -> E5 -> E6 -> SG
  - sea -> MC.cooling -> culvert
  - A2.extraction -> E6.steam
  - B1.extraction -> E5.steam
  - B2.extraction -> DA.steam
  - B3.extraction -> E3.steam
  - C1.extraction -> E2.steam
  - C2.extraction -> E1.steam
  - E6.drain -> dump -> E5.cascade
  - E5.drain -> DA.cascade
  - E3.drain -> E2.cascade
  - E2.drain -> E1.cascade
  - E1.drain -> MC.cascade
  - A2.leak -> hot_join
  - A2.exhaust_leak -> E3.cascade
  - main_drain.leak -> MC.cascade
  - dump.leak -> MC.cascade
  - bypass.leak -> cold_join
  - spray.leak -> cold_join

variables:
  steam_flow: {equals: SG.outlet.m}

inputs:
  steam_flow: 132 kg/s
  SG.outlet.p: 140 bar
  SG.outlet.T: 538 degC
  RH.outlet.T: 538 degC
  sea.T: 16 degC
  sea.m: 5400 kg/s

design:
  A1.opening: 0.92
  A1.outlet.p: 103 bar
  A2.outlet.p: 33.7 bar
  B1.outlet.p: 16.1 bar
  B2.outlet.p: 7.45 bar
  B3.outlet.p: 3.22 bar
  C1.outlet.p: 1.18 bar
  C2.outlet.p: 0.37 bar

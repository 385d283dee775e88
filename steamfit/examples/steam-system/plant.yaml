format: 1
name: steam-system
description: >
  A works with three boilers, three steam headers and two turbine generators. The headers, the demands and the
  turbines' enthalpies are those of example 11.4 in Edgar and Himmelblau, "Optimization of Chemical Processes". The
  boilers, the feed system and the prices are made up, and the readings are simulated.
data: data.csv

equipment:
  B1: &boiler
    type: boiler
    pressure_ratio: 0.9
    heating_value: 48 MJ/kg
    efficiency: {against: B1.Q, points: [[0, 0.8], [25, 0.9], [50, 0.92], [85, 0.895]], fit: true}
  B2:
    <<: *boiler
    efficiency: {against: B2.Q, points: [[0, 0.8], [25, 0.89], [50, 0.905], [85, 0.875]], fit: true}
  B3:
    <<: *boiler
    heating_value: 41 MJ/kg
    efficiency: {against: B3.Q, points: [[0, 0.75], [25, 0.86], [50, 0.88], [85, 0.87]], fit: true}
  HP: header
  MP: header
  LP: header
  HP_letdown: valve
  MP_letdown: valve

  T1a: {type: governing_stage, efficiency: size}
  T1_grid: valve
  T1b: {type: turbine, efficiency: 0.72}
  G1: {type: generator, efficiency: 1}
  T2a: {type: governing_stage, efficiency: size}
  T2_grid: valve
  T2b: {type: turbine, efficiency: size}
  G2: {type: generator, efficiency: 1}

  MP_users: cooler
  LP_users: cooler
  condenser: condenser
  condensate_pump: pump
  deaerator: {type: deaerator, steam_pressure_ratio: 0.4}
  feed_pump: {type: pump, efficiency: 0.75}
  feed: header
  FV1: valve
  FV2: valve
  FV3: valve

connections:
  - deaerator -> feed_pump -> feed -> FV1 -> B1 -> HP
  - feed -> FV2 -> B2 -> HP
  - feed -> FV3 -> B3 -> HP
  - HP -> T1a -> T1_grid -> T1b -> condenser -> condensate_pump -> deaerator
  - HP -> T2a -> T2_grid -> T2b -> LP
  - T1a.extraction -> MP
  - T2a.extraction -> MP
  - HP -> HP_letdown -> MP -> MP_letdown -> LP
  - MP -> MP_users -> deaerator.cascade
  - LP -> LP_users -> deaerator.cascade
  - LP -> deaerator.steam
  - T1a.shaft -> G1.shaft
  - T1b.shaft -> G1.shaft
  - T2a.shaft -> G2.shaft
  - T2b.shaft -> G2.shaft

variables:
  steam_flow: {equals: HP.m, unit: klb/h}
  MP_demand: {equals: MP_users.inlet.m, unit: klb/h}
  LP_demand: {equals: LP_users.inlet.m, unit: klb/h}
  condensing_flow: {equals: T1b.inlet.m, unit: klb/h}

inputs:
  MP_demand: 271.536
  LP_demand: 77.087   # with the deaerator's steam, the 100.623 of the book
  condensing_flow: 30
  B1.outlet.T: 720 degF
  B2.outlet.T: 720 degF
  B3.outlet.T: 720 degF
  MP_users.outlet.T: 90 degC
  LP_users.outlet.T: 90 degC
  condenser.p: 0.1 bar
  feed.p: 780 psig

# On each header, one lever after another takes up the demand.
controls:
  - {hold: HP.p, at: 635 psig, with: B1.outlet.m, range: [0, 240 klb/h]}
  - {hold: HP.p, at: 635 psig, with: B2.outlet.m, range: [0, 240 klb/h]}
  - {hold: HP.p, at: 635 psig, with: B3.outlet.m, range: [0, 240 klb/h]}
  - {hold: MP.p, at: 195 psig, with: T2a.extraction.m, range: [0, 143.377 klb/h]}
  - {hold: MP.p, at: 195 psig, with: T1a.extraction.m, range: [0, 160 klb/h]}
  - {hold: MP.p, at: 195 psig, with: HP_letdown.inlet.m, range: [0, null]}
  - {hold: LP.p, at: 62 psig, with: T2b.inlet.m, range: [0, 112 klb/h]}
  - {hold: LP.p, at: 62 psig, with: MP_letdown.inlet.m, range: [0, null]}

design:
  B1.outlet.m: 240 klb/h
  T2a.extraction.m: 143.377 klb/h
  T1a.opening: 0.75
  T2a.opening: 0.95
  T1b.inlet.p: 85 psig
  T2b.inlet.p: 90 psig
  T1a.outlet.h: 1267.8 Btu/lb
  T2a.outlet.h: 1267.8 Btu/lb
  T2b.outlet.h: 1251.4 Btu/lb

prices: {B1: 30, B2: 30, B3: 34, power: 95}   # per MWh

optimize:
  levers:
    B2.outlet.m: [0, 240 klb/h]
    B3.outlet.m: [0, 240 klb/h]
    T2a.extraction.m: [0, 143.377 klb/h]
    condensing_flow: [8, 55]

status:
  B2: {tag: F_B2, above: 5}
  B3: {tag: F_B3, above: 5}
  T1a: {tag: F_T1, above: 3}
  T2a: {tag: F_T2, above: 3}

sensors:
  F_B1: &flow {measures: B1.outlet.m, unit: klb/h, sigma: 1.5%}
  F_B2: {<<: *flow, measures: B2.outlet.m}
  F_B3: {<<: *flow, measures: B3.outlet.m, sigma: 1}
  F_feed: {<<: *flow, measures: feed_pump.inlet.m, sigma: 0.7%}
  F_T1: {<<: *flow, measures: T1a.inlet.m}
  F_T2: {<<: *flow, measures: T2a.inlet.m}
  F_T2_extraction: {<<: *flow, measures: T2a.extraction.m, sigma: 2%}
  F_condensate: {<<: *flow, measures: condenser.outlet.m}
  F_HP_letdown: {<<: *flow, measures: HP_letdown.inlet.m, sigma: 1}
  F_MP_letdown: {<<: *flow, measures: MP_letdown.inlet.m, sigma: 0.7}
  F_MP_users: {<<: *flow, measures: MP_demand}
  F_LP_users: {<<: *flow, measures: LP_demand}
  fuel_B1: {measures: B1.fuel, sigma: 1%}
  fuel_B2: {measures: B2.fuel, sigma: 1%}
  fuel_B3: {measures: B3.fuel, sigma: 0.01}
  W_G1: {measures: G1.power, sigma: 0.03}
  W_G2: {measures: G2.power, sigma: 0.03}
  p_HP: {measures: HP.p, unit: psig, sigma: 2}
  p_feed: {measures: feed.p, unit: psig, sigma: 4}
  p_MP: {measures: MP.p, unit: psig, sigma: 0.7}
  p_LP: {measures: LP.p, unit: psig, sigma: 0.3}
  p_condenser: {measures: condenser.p, sigma: 0.002}
  T_B1: &temperature {measures: B1.outlet.T, unit: degF, sigma: 3}
  T_B2: {<<: *temperature, measures: B2.outlet.T}
  T_B3: {<<: *temperature, measures: B3.outlet.T}
  T_HP: {<<: *temperature, measures: HP.T}
  T_T1_extraction: {<<: *temperature, measures: T1a.outlet.T}
  T_T2_extraction: {<<: *temperature, measures: T2a.outlet.T}
  T_MP: {<<: *temperature, measures: MP.T}
  T_LP: {<<: *temperature, measures: LP.T}
  T_MP_return: {<<: *temperature, measures: MP_users.outlet.T, sigma: 1.5}
  T_LP_return: {<<: *temperature, measures: LP_users.outlet.T, sigma: 1.5}
  T_feed: {<<: *temperature, measures: feed.T, sigma: 1}

identify:
  free: ["T??.efficiency"]

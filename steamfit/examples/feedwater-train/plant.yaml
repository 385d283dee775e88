format: 1
name: feedwater-train
description: >
  A made-up deaerator, two heaters and a drum through a load ramp on sliding pressure. Its readings are simulated.
  truth.csv holds the same readings without noise.
data: data.csv

equipment:
  condensate: source
  deaerator_steam: source
  H1_steam: source
  H2_steam: source
  deaerator: {type: deaerator, volume: 180 m3, area: 70 m2, metal_heat_capacity: 25 MJ/K}
  feed_pump: {type: pump, efficiency: 0.8}
  H1: &heater {type: heater, pressure_ratio: 0.99, volume: 15 m3, area: 4 m2, metal_heat_capacity: 20 MJ/K}
  H2: *heater
  drum: {type: drum, volume: 70 m3, area: 28 m2, metal_heat_capacity: 100 MJ/K}
  main_steam: sink

connections:
  - condensate -> deaerator -> feed_pump -> H1 -> H2 -> drum -> main_steam
  - deaerator_steam -> deaerator.steam
  - H1_steam -> H1.steam
  - H2_steam -> H2.steam
  - H2.drain -> H1.cascade
  - H1.drain -> deaerator.cascade

variables:
  steam_flow: {equals: main_steam.m}
  feed_flow: {equals: feed_pump.outlet.m}
  condensate_flow: {equals: condensate.m}
  drum_heat: {equals: drum.Q}

inputs:
  steam_flow: 180 kg/s
  condensate.T: 130 degC
  deaerator.p: 7 bar
  deaerator_steam.T: 350 degC
  H1.p: 20 bar
  H1_steam.T: 450 degC
  H2.p: 40 bar
  H2_steam.T: 370 degC
  drum.p: 150 bar
  deaerator.level: 1.8 m
  H1.level: 0.8 m
  H2.level: 0.8 m
  drum.level: 1.2 m

design:
  H1.ttd: 3 K
  H2.ttd: 3 K

sensors:
  F_condensate: {measures: condensate_flow, sigma: 1.5}
  F_feed: {measures: feed_flow, sigma: 1.5}
  F_steam: {measures: steam_flow, sigma: 2}
  F_drain: {measures: H1.drain.m, sigma: 0.6}
  L_deaerator: {measures: deaerator.level, sigma: 5 mm}
  L_H1: {measures: H1.level, sigma: 5 mm}
  L_H2: {measures: H2.level, sigma: 5 mm}
  L_drum: {measures: drum.level, sigma: 5 mm}
  p_deaerator: {measures: deaerator.p, sigma: 0.03}
  p_H1: {measures: H1.p, sigma: 0.1}
  p_H2: {measures: H2.p, sigma: 0.2}
  p_drum: {measures: drum.p, sigma: 0.4}
  T_condensate: {measures: condensate.T, sigma: 0.5}
  T_deaerator: {measures: deaerator.outlet.T, sigma: 0.5}
  T_H1: {measures: H1.outlet.T, sigma: 0.7}
  T_H2: {measures: H2.outlet.T, sigma: 0.7}
  T_deaerator_steam: {measures: deaerator_steam.T, sigma: 1.5}
  T_H1_steam: {measures: H1_steam.T, sigma: 1.5}
  T_H2_steam: {measures: H2_steam.T, sigma: 1.5}

# What drives the train cannot leap. Each figure is roughly what it moves in one sample of a ramp.
track:
  per: 5 s
  drift:
    steam_flow: 1 kg/s
    feed_flow: 1 kg/s
    condensate_flow: 2.5 kg/s
    drum_heat: 3 MW
    deaerator_steam.m: 0.3 kg/s
    H1_steam.m: 0.3 kg/s
    H2_steam.m: 0.3 kg/s
    H1.drain.m: 0.4 kg/s
    H2.drain.m: 0.3 kg/s
    condensate.T: 0.2 K
    deaerator_steam.T: 0.2 K
    H1_steam.T: 0.2 K
    H2_steam.T: 0.3 K

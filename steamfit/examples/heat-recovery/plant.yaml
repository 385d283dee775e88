format: 1
name: heat-recovery
description: >
  The heat recovery steam generator of the CGAM problem, with the figures that EBSILON gives for it in TESPy's tests.
  The duct burner is an addition, and is cold at the design point. The readings are simulated.
data: data.csv

equipment:
  exhaust: {type: gas_source, p: 1.066 bar, O2_by_volume: 13.691 %, CO2_by_volume: 3.157 %, H2O_by_volume: 8.095 %}
  burner: duct_burner
  evaporator: {type: evaporator, gas_pressure_drop: 26.5 mbar}
  economizer: {type: economizer, gas_pressure_drop: 26.5 mbar}
  stack: stack
  feed: source
  process: sink

connections:
  - exhaust -> burner -> evaporator.gas -> economizer.gas -> stack
  - feed -> economizer -> evaporator -> process

variables:
  steam_flow: {equals: process.m}
  exhaust_flow: {equals: exhaust.m}
load: exhaust_flow

inputs:
  exhaust_flow: 92.6004 kg/s
  exhaust.T: 794.2475 K
  feed.T: 25 degC
  evaporator.p: 20 bar

# The burner lights when the exhaust alone no longer raises what the process needs.
controls:
  - {hold: steam_flow, at: 12 kg/s, with: burner.fuel, range: [0, 0.2 kg/s]}

design:
  burner.fuel: 0
  steam_flow: 14 kg/s
  evaporator.approach: 15 K

status:
  burner: {tag: F_fuel, above: 0.01 kg/s}

sensors:
  F_exhaust: {measures: exhaust_flow, sigma: 2%}
  F_fuel: {measures: burner.fuel, sigma: 0.002}
  F_feed: {measures: feed.m, sigma: 0.7%}
  F_steam: {measures: steam_flow, sigma: 1.5%}
  p_drum: {measures: evaporator.p, sigma: 0.1}
  T_exhaust: {measures: exhaust.T, sigma: 2}
  T_burner: {measures: burner.outlet.T, sigma: 6}
  T_after_evaporator: {measures: evaporator.gas_outlet.T, sigma: 1.5}
  T_stack: {measures: stack.T, sigma: 1.5}
  T_feed: {measures: feed.T, sigma: 0.3}
  T_economizer: {measures: economizer.outlet.T, sigma: 0.7}
  O2_stack: {measures: stack.inlet.O2, sigma: 0.15}

identify:
  free: [evaporator.UA, evaporator.exponent, economizer.UA, economizer.exponent]

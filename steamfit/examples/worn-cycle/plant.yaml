format: 1
name: worn-cycle
description: >
  The reference cycle over six simulated months, in which a condenser fouls, a valve leaks and a thermometer shifts.
  All readings are simulated. baseline.csv holds the month before, and baseline.fit is what identify makes of it.
data: data.csv

equipment:
  boiler: {type: heat_input, pressure_ratio: 0.85}
  reheater: {type: heat_input, pressure_ratio: 0.9}
  HP1: {type: turbine, efficiency: 0.84}
  HP2: {type: turbine, efficiency: 0.84}
  IP1: {type: turbine, efficiency: 0.90}
  IP2: {type: turbine, efficiency: 0.90}
  IP3: {type: turbine, efficiency: 0.90}
  IP4: {type: turbine, efficiency: 0.90}
  LP1: {type: turbine, efficiency: 0.87}
  LP2: {type: turbine, efficiency: 0.87}
  LP3: {type: turbine, efficiency: 0.82}
  generator: {type: generator, efficiency: 0.985}
  condenser: {type: condenser, cooling_pressure_ratio: 0.98, exponent: 0}
  river: {type: source, p: 2 bar}
  outfall: sink
  condensate_pump: {type: pump, efficiency: 0.78}
  H1: &heater {type: heater, pressure_ratio: 0.99, exponent: 0}   # an exponent of 0 keeps UA constant
  H2: *heater
  H3: *heater
  H4: *heater
  deaerator: deaerator
  feed_pump: {type: pump, efficiency: 0.80}
  H5: *heater
  H6: *heater
  H7: *heater

connections:
  - boiler -> HP1 -> HP2 -> reheater -> IP1 -> IP2 -> IP3 -> IP4 -> LP1 -> LP2 -> LP3 -> condenser
  - condenser -> condensate_pump -> H1 -> H2 -> H3 -> H4 -> deaerator -> feed_pump -> H5 -> H6 -> H7 -> boiler
  - river -> condenser.cooling -> outfall
  - HP1.extraction -> H7.steam
  - HP2.extraction -> H6.steam
  - IP1.extraction -> H5.steam
  - IP2.extraction -> deaerator.steam
  - IP3.extraction -> H4.steam
  - IP4.extraction -> H3.steam
  - LP1.extraction -> H2.steam
  - LP2.extraction -> H1.steam
  - H7.drain -> H6.cascade
  - H6.drain -> H5.cascade
  - H5.drain -> deaerator.cascade
  - H4.drain -> H3.cascade
  - H3.drain -> H2.cascade
  - H2.drain -> H1.cascade
  - H1.drain -> condenser.cascade

variables:
  steam_flow: {equals: HP1.inlet.m}

inputs:
  steam_flow: 179.5 kg/s
  boiler.outlet.T: 535 degC
  reheater.outlet.T: 535 degC
  river.T: 20 degC
  river.m: 7358.7 kg/s

design:
  HP1.inlet.p: 127.5 bar
  HP1.outlet.p: 41 bar
  HP2.outlet.p: 27.5 bar
  IP1.outlet.p: 12.5 bar
  IP2.outlet.p: 6.5 bar
  IP3.outlet.p: 3 bar
  IP4.outlet.p: 1.4 bar
  LP1.outlet.p: 0.6 bar
  LP2.outlet.p: 0.22 bar
  condenser.p: 0.05 bar
  H1.ttd: 3 K
  H2.ttd: 3 K
  H3.ttd: 3 K
  H4.ttd: 3 K
  H5.ttd: 3 K
  H6.ttd: 3 K
  H7.ttd: 3 K

bounds:
  boiler.outlet.p: [null, 150 bar]   # the safety valves lift

sensors:
  F_main: {measures: steam_flow, sigma: 1%}
  F_feed: {measures: boiler.inlet.m, sigma: 0.7%}
  F_condensate: {measures: condenser.outlet.m, sigma: 1%}
  F_cooling: {measures: river.m, sigma: 3%}
  W_gross: {measures: gross_power, sigma: 0.5}
  p_main: {measures: HP1.inlet.p, sigma: 0.5}
  p_hp_bleed: {measures: HP1.outlet.p, sigma: 0.2}
  p_cold_reheat: {measures: HP2.outlet.p, sigma: 0.15}
  p_hot_reheat: {measures: IP1.inlet.p, sigma: 0.15}
  p_deaerator: {measures: deaerator.p, sigma: 0.04}
  p_crossover: {measures: IP4.outlet.p, sigma: 0.01}
  p_condenser: {measures: condenser.p, unit: kPa, sigma: 0.1}
  T_main: {measures: HP1.inlet.T, sigma: 1.5}
  T_hp_bleed: {measures: HP1.outlet.T, sigma: 1.5}
  T_cold_reheat: {measures: HP2.outlet.T, sigma: 1.5}
  T_hot_reheat: {measures: IP1.inlet.T, sigma: 1.5}
  T_deaerator_steam: {measures: IP2.outlet.T, sigma: 1.5}
  T_crossover: {measures: IP4.outlet.T, sigma: 1}
  T_condensate: {measures: condenser.outlet.T, sigma: 0.5}
  T_H2: {measures: H2.outlet.T, sigma: 0.5}
  T_H4: {measures: H4.outlet.T, sigma: 0.5}
  T_deaerator: {measures: deaerator.outlet.T, sigma: 0.5}
  T_H6: {measures: H6.outlet.T, sigma: 0.7}
  T_feed: {measures: H7.outlet.T, sigma: 0.7}
  T_cooling_in: {measures: river.T, sigma: 0.2}
  T_cooling_out: {measures: outfall.T, sigma: 0.2}

identify:
  free: [HP1.efficiency, HP2.efficiency, IP2.efficiency, IP4.efficiency, HP1.cone, condenser.UA, H7.UA]

diagnose:
  fit: baseline.fit
  fuel_price: 3.5 EUR/GJ   # of heat to the steam, since the boiler's losses are not in this model

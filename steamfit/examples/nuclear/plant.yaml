format: 1
name: nuclear
description: >
  The secondary side of a 2,820 MW pressurised-water reactor: the fictional plant Metroscopia of Metroscope's modelling
  library, with its figures, low efficiencies included. Its one feed pump is drawn as two, and how it runs at part load
  is assumed. The readings are simulated.
data: data.csv

equipment:
  SG: {type: steam_generator, moisture: 0.01}
  main_steam: header
  governor: valve
  HP1: &stage {type: turbine, efficiency: 0.53308, wetness_loss: 1}
  HP2: *stage
  separator: {type: moisture_separator, efficiency: size}
  reheat_valve: valve
  reheater: {type: steam_reheater, steam_pressure_ratio: 0.97561, vent_share: size}
  LP1: *stage
  LP2: *stage
  generator: {type: generator, efficiency: 0.99}

  condenser: condenser
  river: {type: source, p: 3 bar}
  outfall: sink
  condensate_pump:
    type: pump
    efficiency: 0.8675
    pressure_rise: {against: steam_flow, points: [[400, 3], [1500, 6.93], [1650, 7.2]]}
  LP_heater: {type: heater, pressure_drop: 1 bar}
  drains: mixer
  suction: splitter
  FP1: &feed_pump {type: pump, efficiency: 0.31775}
  FP2: *feed_pump
  discharge: header
  HP_heater: {type: heater, pressure_drop: 1 bar, drain_cooling: size}
  feed_valve: valve

connections:
  - SG -> main_steam -> governor -> HP1 -> HP2 -> separator -> reheater -> LP1 -> LP2 -> condenser
  - condenser -> condensate_pump -> LP_heater -> drains -> suction -> FP1 -> discharge -> HP_heater -> feed_valve -> SG
  - suction -> FP2 -> discharge
  - river -> condenser.cooling -> outfall
  - main_steam -> reheat_valve -> reheater.steam
  - HP1.extraction -> HP_heater.steam
  - LP1.extraction -> LP_heater.steam
  - reheater.drain -> HP_heater.cascade
  - reheater.vent -> HP_heater.cascade
  - separator.drain -> drains
  - HP_heater.drain -> drains
  - LP_heater.drain -> condenser.cascade

variables:
  steam_flow: {equals: SG.outlet.m}
  thermal_power: {equals: SG.Q}

inputs:
  steam_flow: 1500 kg/s
  reheat_valve.outlet.p: 41 bar
  suction.share2: 0.5
  river.T: 15 degC
  river.m: 54000 kg/s

# Above about 102% load the governor is wide open, and the steam generator's pressure rises. Once the feed valve is
# wide open too, the pumps must give more.
controls:
  - {hold: SG.p, at: 50 bar, with: governor.pressure_drop, range: [0.5 bar, null]}
  - {hold: discharge.p, at: 59 bar, with: feed_valve.pressure_drop, range: [2 bar, null]}

design:
  HP1.inlet.p: 48.5 bar
  HP2.inlet.p: 31 bar
  LP1.inlet.p: 19.4 bar
  LP2.inlet.p: 5 bar
  condenser.p: 69.8 mbar
  separator.outlet.x: 0.99
  reheater.outlet.T: 228 degC
  reheater.vent.m: 1 kg/s
  LP_heater.outlet.T: 65 degC
  HP_heater.outlet.T: 210 degC
  HP_heater.drain.T: 90 degC

status:
  FP2: FP2_running
  LP_heater: LP_heater_in_service

sensors:
  F_steam: {measures: steam_flow, sigma: 1.5%}
  F_feed: {measures: SG.inlet.m, sigma: 0.5%}
  F_FP1: {measures: FP1.inlet.m, sigma: 1%}
  F_FP2: {measures: FP2.inlet.m, sigma: 1%}
  F_condensate: {measures: condenser.outlet.m, sigma: 1%}
  F_reheat: {measures: reheater.steam.m, sigma: 2%}
  F_separator_drain: {measures: separator.drain.m, sigma: 3%}
  F_HP_drain: {measures: HP_heater.drain.m, sigma: 2%}
  F_cooling: {measures: river.m, sigma: 3%}
  W_gross: {measures: gross_power, sigma: 1.5}
  p_SG: {measures: SG.p, sigma: 0.15}
  p_HP_in: {measures: HP1.inlet.p, sigma: 0.15}
  p_HP_bleed: {measures: HP1.outlet.p, sigma: 0.1}
  p_HP_out: {measures: HP2.outlet.p, sigma: 0.06}
  p_reheat: {measures: reheat_valve.outlet.p, sigma: 0.15}
  p_LP_bleed: {measures: LP1.outlet.p, sigma: 0.02}
  p_condenser: {measures: condenser.p, unit: mbar, sigma: 0.7}
  p_feed: {measures: discharge.p, sigma: 0.3}
  T_reheat: {measures: reheater.outlet.T, sigma: 0.7}
  T_condensate: {measures: condenser.outlet.T, sigma: 0.3}
  T_LP_heater: {measures: LP_heater.outlet.T, sigma: 0.4}
  T_discharge: {measures: discharge.T, sigma: 0.4}
  T_HP_drain: {measures: HP_heater.drain.T, sigma: 0.7}
  T_feed: {measures: SG.inlet.T, sigma: 0.4}
  T_cooling_in: {measures: river.T, sigma: 0.15}
  T_cooling_out: {measures: outfall.T, sigma: 0.15}

identify:
  free: ["?P?.cone", LP2.efficiency, reheater.UA, "?P_heater.UA", HP_heater.drain_cooling, condenser.UA]

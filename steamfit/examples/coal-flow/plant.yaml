format: 1
name: coal-flow
description: >
  The coal that enters the furnace of a 660 MW once-through unit, estimated from the temperatures of its walls, after
  Magni, Paderno and Pretolani. The unit is made up and its readings are simulated: the load steps up at 200 s, and the
  heating value falls by 5% at 600 s.
data: data.csv

equipment:
  feed: source
  wall1: &lump
    type: wall_lump
    Q_radiated: wall_emission * (T_gas / 1000)**4
    conductance: film
    metal_heat_capacity: metal
    volume: water_volume
    pressure_drop: friction
  wall2: *lump
  wall3: *lump
  wall4: *lump
  second_pass: sink

connections:
  - feed -> wall1 -> wall2 -> wall3 -> wall4 -> second_pass

variables:
  coal: {guess: 55 kg/s, description: The flow of the usual coal that would bring the same heat}
  T_gas: {guess: 1550 K, bounds: [600, 2500]}
  air: {unit: kg/s}
  T_air: {unit: degC}
  recirculation: {unit: kg/s}
  feeders: {guess: 55 kg/s}
  primary_air: {guess: 55 kg/s, description: In terms of the feeders' demand that it follows}
  ground: {guess: 55 kg/s}
  unblown: {guess: 10 kg/s, description: "The outflow less the part that follows the air at once, so it may be negative"}
  milled: {equals: unblown + air_lead * primary_air, unit: kg/s}
  air_behind: {equals: feeders - primary_air, unit: kg/s}
  grinding_behind: {equals: feeders - ground, unit: kg/s}
  table_behind: {equals: ground - milled, unit: kg/s}

parameters:   # fitted to other simulated runs, at three loads; the walls' values are for one lump
  wall_emission: {value: 13.996 MW, bounds: [1, 100]}
  furnace_emission: {value: 87.31 MW, bounds: [1, 1000]}
  cp_gas: {value: 1.2997 kJ/(kg K), bounds: [0.8, 2]}
  film: {value: 2.23 MW/K, bounds: [0.1, 50]}
  metal: {value: 43.5 MJ/K, bounds: [1, 500]}
  water_volume: {value: 9.41 m3, bounds: [0.5, 100]}
  friction: {value: 1.339 bar, bounds: [0, 10]}
  air_lag: {value: 39.2 s, bounds: [1, 200]}
  air_lead: {value: 1.03, bounds: [0, 2]}
  grinding_lag: {value: 236 s, bounds: [5, 2000]}
  table_lag: {value: 25.5 s, bounds: [5, 2000]}
  quality: {value: 1, sigma: 0.03, fit: false, description: The heating value as a share of 25 MJ/kg}

equations:
  # The furnace's gas, in MW. It stores nothing.
  - >
    25 * coal + 1.05e-3 * air * (T_air + 273.15) + 0.7 * recirculation
    == (coal + air + recirculation) * cp_gas / 1000 * T_gas + furnace_emission * (T_gas / 1000)**4
  # The mills. Grinding is slow, but more primary air blows ground coal out at once.
  - air_lag * der(primary_air) == air_behind
  - grinding_lag * der(ground) == grinding_behind
  - table_lag * der(unblown) == table_behind
  - coal == quality * milled

inputs:
  feeders: 55 kg/s
  air: 553 kg/s
  T_air: 293 degC
  recirculation: 55 kg/s
  feed.m: 449 kg/s
  feed.p: 275 bar
  feed.T: 303 degC

sensors:
  feeder_demand: {measures: feeders, sigma: 0.01}
  air: {measures: air, sigma: 2}
  T_air: {measures: T_air, sigma: 0.5}
  recirculation: {measures: recirculation, sigma: 0.5}
  feedwater: {measures: feed.m, sigma: 1}
  p_feed: {measures: feed.p, sigma: 0.2}
  T_feed: {measures: feed.T, sigma: 0.2}
  T_water: {measures: wall4.outlet.T, sigma: 0.3}
  T_metal: {measures: wall4.T_metal, sigma: 1}
  coal_test: {measures: coal, sigma: 0.1, description: Read only in the tests to which the parameters are fitted}

track:
  window: 3
  noise: {ground: 0.02}
  drift: {quality: 2e-4}
  initial:   # roughly at rest, at any load
    air_behind: {value: 0, sigma: 1}
    grinding_behind: {value: 0, sigma: 1}
    table_behind: {value: 0, sigma: 1}
    wall1.h: {value: 1520, sigma: 100}
    wall2.h: {value: 1680, sigma: 100}
    wall3.h: {value: 1840, sigma: 100}
    wall1.T_metal: {value: 365, sigma: 20}
    wall2.T_metal: {value: 390, sigma: 20}
    wall3.T_metal: {value: 405, sigma: 20}

format: 1
name: al-doura
description: >
  The Al-Doura boiler at half load, built from blocks on real steam properties. The four sets of readings are from
  Shaker and Al Rajihy,
  "Application of Static State Estimator in Boilers of Thermal Power Stations".
  Assumed: the coefficients are sized on that paper's simulation, the sprays are 6% and 2% of the feed, and the gas flow
  is a fixed multiple of the metered air and fuel, which alone could not carry the economizer's heat.
data: data.csv

equipment:
  feedwater: source
  feed_header: splitter
  economizer: {type: economizer, K_film: size, pressure_ratio: free}
  drum_line: valve
  drum: drum
  walls:
    type: waterwall
    K_boiling: size
    exit_quality: size
  primary: {type: superheater, K_film: size, pressure_ratio: free}
  link: valve
  spray1: attemperator
  secondary1: {type: superheater, K_film: size, pressure_ratio: free}
  spray2: attemperator
  secondary2: {type: superheater, K_film: size, pressure_ratio: free}
  turbine: sink
  cold_reheat: source
  reheater: {type: reheater, K_film: size, pressure_ratio: free}
  hot_reheat: sink
  flue_gas: {type: gas_source, O2: 0.03, CO2: 0.19, H2O: 0.07}   # from oil
  stack: stack

connections:
  - feedwater -> feed_header -> economizer -> drum_line -> drum -> primary -> link -> spray1 -> secondary1
  - secondary1 -> spray2 -> secondary2 -> turbine
  - drum.downcomer -> walls -> drum.riser
  - feed_header -> spray1.spray
  - feed_header -> spray2.spray
  - cold_reheat -> reheater -> hot_reheat
  - flue_gas -> economizer.gas -> stack

variables:
  steam_flow: {equals: turbine.m}
  feed_flow: {equals: economizer.inlet.m}
  air_flow: {guess: 55 kg/s}
  fuel_flow: {guess: 5 kg/s}

parameters:
  spray1_share: {value: 0.06, bounds: [0, 0.2]}
  spray2_share: {value: 0.02, bounds: [0, 0.2]}
  gas_multiple: {value: 1.7, bounds: [1, 3]}

equations:
  - spray1.spray.m == spray1_share * feed_flow
  - spray2.spray.m == spray2_share * feed_flow
  - flue_gas.m == gas_multiple * (air_flow + fuel_flow)
  # The paper's shares of the pressure loss, eq. 40 to 43
  - economizer.outlet.p == 0.1 * feedwater.p + 0.9 * drum.p
  - primary.outlet.p == 0.77 * drum.p + 0.23 * turbine.p
  - secondary1.inlet.p == 0.48 * drum.p + 0.52 * turbine.p
  - secondary1.outlet.p == 0.3 * drum.p + 0.7 * turbine.p

# Inputs and design figures are the paper's simulation at half load.
inputs:
  steam_flow: 73.872 kg/s
  feedwater.p: 94.23 bar
  feedwater.T: 213.5 degC
  drum.p: 80.993 bar
  primary.outlet.T: 381.7 degC
  secondary1.outlet.T: 466.5 degC
  turbine.p: 73.471 bar
  turbine.T: 510.6 degC
  cold_reheat.m: 50.616 kg/s
  cold_reheat.p: 20.888 bar
  cold_reheat.T: 354.9 degC
  hot_reheat.p: 19.417 bar
  hot_reheat.T: 509.8 degC
  air_flow: 55.516 kg/s
  fuel_flow: 5.55 kg/s
  flue_gas.T: 326.706 degC

design:
  economizer.outlet.T: 241.3 degC
  economizer.T_metal: 242.458 degC
  drum.downcomer.T: 286.576 degC
  walls.T_metal: 300.641 degC
  primary.T_metal: 387.645 degC
  secondary1.T_metal: 475.481 degC
  secondary2.T_metal: 527.518 degC
  reheater.T_metal: 513.001 degC

# Eq. 53: the largest error is a share of the true value plus 0.4% of a range that the true value fills to 65%.
# As in the paper, the true value is taken as that of its simulation at half load.
sensors:
  T_eci: &temperature
    {measures: economizer.inlet.T, nominal: 213.5, range: 328.46, unit: degC, percent_of_reading: 5, percent_of_range: 0.4, valid: [20, 800]}
  T_eco: {<<: *temperature, measures: economizer.outlet.T, nominal: 241.3, range: 371.23}
  T_ecm: {<<: *temperature, measures: economizer.T_metal, nominal: 242.458, range: 373.01}
  T_geci: {<<: *temperature, measures: economizer.gas_outlet.T, nominal: 250.503, range: 385.39}
  T_geco: {<<: *temperature, measures: economizer.gas_inlet.T, nominal: 326.706, range: 502.62}
  T_drs: {<<: *temperature, measures: drum.T_sat, nominal: 295.522, range: 454.65}
  T_drw: {<<: *temperature, measures: drum.downcomer.T, nominal: 286.576, range: 440.89}
  T_wm: {<<: *temperature, measures: walls.T_metal, nominal: 300.641, range: 462.52}
  T_pi: {<<: *temperature, measures: primary.inlet.T, nominal: 295.522, range: 454.65}
  T_po: {<<: *temperature, measures: primary.outlet.T, nominal: 381.7, range: 587.23}
  T_pm: {<<: *temperature, measures: primary.T_metal, nominal: 387.645, range: 596.38}
  T_s1i: {<<: *temperature, measures: secondary1.inlet.T, nominal: 349.705, range: 538.01}
  T_s1o: {<<: *temperature, measures: secondary1.outlet.T, nominal: 466.5, range: 717.69}
  T_s1m: {<<: *temperature, measures: secondary1.T_metal, nominal: 475.481, range: 731.51}
  T_s2i: {<<: *temperature, measures: secondary2.inlet.T, nominal: 439.962, range: 676.86}
  T_s2o: {<<: *temperature, measures: secondary2.outlet.T, nominal: 510.6, range: 785.54}
  T_s2m: {<<: *temperature, measures: secondary2.T_metal, nominal: 527.518, range: 811.57}
  T_ri: {<<: *temperature, measures: reheater.inlet.T, nominal: 354.9, range: 546}
  T_ro: {<<: *temperature, measures: reheater.outlet.T, nominal: 509.8, range: 784.31}
  T_rm: {<<: *temperature, measures: reheater.T_metal, nominal: 513.001, range: 789.23}
  P_eci: &pressure
    {measures: economizer.inlet.p, nominal: 94.23, range: 144.97, unit: bar, percent_of_reading: 2.5, percent_of_range: 0.4, valid: [1, 250]}
  P_eco: {<<: *pressure, measures: economizer.outlet.p, nominal: 82.317, range: 126.64}
  P_dr: {<<: *pressure, measures: drum.p, nominal: 80.993, range: 124.6}
  P_po: {<<: *pressure, measures: primary.outlet.p, nominal: 79.263, range: 121.94}
  P_s1i: {<<: *pressure, measures: secondary1.inlet.p, nominal: 77.082, range: 118.59}
  P_s1o: {<<: *pressure, measures: secondary1.outlet.p, nominal: 75.728, range: 116.5}
  P_s2o: {<<: *pressure, measures: secondary2.outlet.p, nominal: 73.471, range: 113.03}
  P_ri: {<<: *pressure, measures: reheater.inlet.p, nominal: 20.888, range: 32.135}
  P_ro: {<<: *pressure, measures: reheater.outlet.p, nominal: 19.417, range: 29.872}
  M: &flow
    {measures: feed_flow, nominal: 68.4, range: 105.23, unit: kg/s, percent_of_reading: 2, percent_of_range: 0.4, valid: [0.1, 300]}
  M_r: {<<: *flow, measures: reheater.inlet.m, nominal: 50.616, range: 77.871}
  M_f: {<<: *flow, measures: fuel_flow, nominal: 5.55, range: 8.5385}
  M_a: {<<: *flow, measures: air_flow, nominal: 55.516, range: 85.409}
  M_sp: {<<: *flow, measures: spray1.spray.m, nominal: 4.104, range: 6.3138}

confidence: 0.995

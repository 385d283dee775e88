format: 1
name: kharanor
description: >
  A 225 MW coal-fired unit with three real test conditions, from Kler, Alekseiuk and Maksimov, "An improved technique
  for identification of mathematical model parameters of thermal power equipment and assessment of its performance".
  The paper has no flow diagram: the layout, the tags and their meanings are model-labelled, and every figure on the
  equipment is assumed.
data: data.csv

equipment:
  # Air and gas
  ambient: gas_source
  forced_fan: {type: fan, pressure_rise: 45 mbar}
  false_air: {type: gas_splitter, share: 0.12}   # reaches the furnace without passing the air heaters
  AH1: air_heater
  AH2: air_heater
  furnace:
    type: furnace
    heating_value: 15.6 MJ/kg
    carbon: 0.43
    hydrogen: 0.03
    oxygen: 0.12
    nitrogen: 0.006
    sulphur: 0.003
    moisture: 0.33
    unburnt_loss: 0.01
    casing_loss: 2.5 MW
    mill_energy: 50 kJ/kg
  gas_split: gas_splitter
  gas_join: gas_mixer
  induced_fan: {type: fan, pressure_rise: 35 mbar}
  stack: stack

  # Boiler
  drum: drum
  walls: {type: waterwall, exit_quality: 0.25}
  roof: {type: superheater, pressure_drop: 3 kgf/cm2}
  radiant: {type: superheater, pressure_drop: 4 kgf/cm2, K_film: size}
  spray1: attemperator
  platen1m: {type: superheater, pressure_drop: 4 kgf/cm2}
  platen1o: {type: superheater, pressure_drop: 4 kgf/cm2, K_film: size}
  spray2: attemperator
  platen2m: {type: superheater, pressure_drop: 3 kgf/cm2}
  platen2o: {type: superheater, pressure_drop: 3 kgf/cm2, K_film: size}
  spray3: attemperator
  convective: {type: superheater, pressure_drop: 6 kgf/cm2, K_film: size}
  RH1: {type: reheater, pressure_ratio: 0.95}
  reheat_spray: attemperator
  RH2: {type: reheater, pressure_ratio: 0.95}
  RH3: {type: reheater, pressure_ratio: size, K_film: size}
  HP_eco: economizer
  LP_eco: economizer
  spray_condenser: {type: heater, UA: free}   # condenses just the drum steam that the sprays take
  spray_header: splitter
  blowdown: sink

  # Turbine. The temperatures alone would put some efficiencies above 1, so each has a prior.
  throttle: valve
  C1: {type: turbine, efficiency: {value: 0.86, sigma: 0.05, bounds: [0.6, 0.95]}}
  C2: {type: turbine, efficiency: {value: 0.86, sigma: 0.05, bounds: [0.6, 0.95]}}
  C3: {type: turbine, efficiency: {value: 0.88, sigma: 0.05, bounds: [0.6, 0.95]}}
  C4: {type: turbine, efficiency: {value: 0.88, sigma: 0.05, bounds: [0.6, 0.95]}}
  C5: {type: turbine, efficiency: {value: 0.88, sigma: 0.05, bounds: [0.6, 0.95]}}
  C6: {type: turbine, efficiency: {value: 0.88, sigma: 0.05, bounds: [0.6, 0.95]}}
  C7: {type: turbine, efficiency: {value: 0.75, sigma: 0.05, bounds: [0.6, 0.95]}}
  C8: {type: turbine, efficiency: {value: 0.75, sigma: 0.05, bounds: [0.6, 0.95]}}
  C9: {type: turbine, efficiency: {value: 0.75, sigma: 0.05, bounds: [0.6, 0.95]}}
  generator: {type: generator, efficiency: 0.988, fixed_loss: {value: 3 MW, sigma: 1.5 MW}, house_load: 3 MW}

  # Condenser and cooling water
  river: {type: source, p: 1 atm}
  circulating_pump: {type: pump, efficiency_droop: 0.5, motor_efficiency: 0.95}
  cooling_circuit: {type: pipe, height: 10 m, pressure_drop: size}
  condenser: condenser
  outfall: {type: sink, p: 1 atm}
  makeup: {type: source, p: 2 bar, m: 1 kg/s}

  # Condensate and feedwater
  condensate_pump1: {type: pump, pressure_rise: 5 kgf/cm2, motor_efficiency: 0.95}
  LPH1: heater
  LPH2_valve: valve
  LPH2: contact_heater
  condensate_pump2: {type: pump, pressure_rise: 15 kgf/cm2, motor_efficiency: 0.95}
  LPH3: {type: heater, drain_cooling: 0.5}
  deaerator_valve: valve
  deaerator: {type: deaerator, steam_pressure_ratio: throttling + throttling_slope * (steam_flow / 180 - 1)}
  feed_pump: {type: pump, motor_efficiency: 0.95}
  feed_header: splitter
  HPH4: &high_pressure {type: heater, pressure_drop: 1.5 kgf/cm2, drain_cooling: 0.75, desuperheating: 0.5}
  HPH5: *high_pressure
  HPH6: *high_pressure
  feed_join: mixer
  feed_valve: valve

connections:
  - ambient -> forced_fan -> false_air -> AH1 -> AH2 -> furnace
  - false_air.branch -> furnace
  - furnace -> platen1m.gas -> platen1o.gas -> platen2m.gas -> platen2o.gas -> convective.gas -> RH3.gas
  - RH3.gas -> RH2.gas -> RH1.gas -> gas_split -> AH2.gas -> gas_join -> LP_eco.gas -> AH1.gas -> induced_fan -> stack
  - gas_split.branch -> HP_eco.gas -> gas_join
  - furnace.heat -> walls.heat
  - furnace.heat -> roof.heat
  - furnace.heat -> radiant.heat

  - drum.downcomer -> walls -> drum.riser
  - drum -> roof -> radiant -> spray1 -> platen1m -> platen1o -> spray2 -> platen2m -> platen2o -> spray3
  - spray3 -> convective -> throttle -> C1 -> C2 -> RH1 -> reheat_spray -> RH2 -> RH3
  - RH3 -> C3 -> C4 -> C5 -> C6 -> C7 -> C8 -> C9 -> condenser
  - drum -> spray_condenser.steam
  - spray_condenser.drain -> spray_header
  - spray_header -> spray1.spray
  - spray_header -> spray2.spray
  - spray_header -> spray3.spray
  - drum.blowdown -> blowdown

  - river -> circulating_pump -> cooling_circuit -> condenser.cooling -> outfall
  - makeup -> condenser.cascade
  - condenser -> condensate_pump1 -> LPH1 -> LPH2_valve -> LPH2 -> condensate_pump2 -> LP_eco -> LPH3
  - LPH3 -> deaerator_valve -> deaerator -> feed_pump -> feed_header -> HPH4 -> HPH5 -> HPH6 -> spray_condenser
  - spray_condenser -> feed_join -> feed_valve -> drum
  - feed_header -> HP_eco -> feed_join
  - feed_header -> reheat_spray.spray

  - C1.extraction -> HPH6.steam
  - C2.extraction -> HPH5.steam
  - C3.extraction -> HPH4.steam
  - C4.extraction -> deaerator.steam
  - C5.extraction -> LPH3.steam
  - C7.extraction -> LPH2.steam
  - C8.extraction -> LPH1.steam
  - HPH6.drain -> HPH5.cascade
  - HPH5.drain -> HPH4.cascade
  - HPH4.drain -> deaerator.cascade
  - LPH3.drain -> LPH2.cascade
  - LPH1.drain -> condenser.cascade

variables:
  steam_flow: {equals: throttle.inlet.m}
  main_steam_p: {equals: throttle.inlet.p}
  main_steam_T: {equals: throttle.inlet.T}
  hot_reheat_T: {equals: C3.inlet.T}

parameters:
  throttling: {value: 0.77, bounds: [0.5, 1]}
  throttling_slope: {value: 0, sigma: 0.3}

# The sprays' figures are those of the design run. At other loads their controls move them.
inputs:
  steam_flow: 180 kg/s
  main_steam_p: 140 kgf/cm2
  spray1.enthalpy_drop: 14 kcal/kg
  spray2.enthalpy_drop: 7 kcal/kg
  spray3.enthalpy_drop: 7 kcal/kg
  reheat_spray.enthalpy_drop: 38 kcal/kg
  feed_header.share2: 0.07            # the water that bypasses the HP heaters through the economizer
  ambient.T: 42 degC
  river.T: 22 degC
  river.m: 10250 kg/s
  makeup.T: 32 degC
  # No sensor reads these two. The values are those of the paper's Table 2.
  furnace.excess_air: {value: 1.21, sigma: 0.05}
  feed_pump.pressure_rise: {value: 175.53 kgf/cm2, sigma: 3 kgf/cm2}

# Assumed, as are the set points. The ranges are those of the paper's Table 2.
controls:
  - {hold: platen1o.outlet.T, at: 495 degC, with: spray1.enthalpy_drop, range: [0, 40 kcal/kg]}
  - {hold: platen2o.outlet.T, at: 521 degC, with: spray2.enthalpy_drop, range: [0, 25 kcal/kg]}
  - {hold: main_steam_T, at: 565 degC, with: spray3.enthalpy_drop, range: [0, 25 kcal/kg]}
  - {hold: hot_reheat_T, at: 568 degC, with: reheat_spray.enthalpy_drop, range: [0, 60 kcal/kg]}

# A round heat balance near full load, which sizes the surfaces and cones. Identification starts from it.
design:
  C1.inlet.p: 128 kgf/cm2
  C1.outlet.p: 47.5 kgf/cm2
  C2.outlet.p: 33 kgf/cm2
  C3.inlet.p: 28.5 kgf/cm2
  C3.outlet.p: 15.8 kgf/cm2
  C4.outlet.p: 9.4 kgf/cm2
  C5.outlet.p: 3.9 kgf/cm2
  C6.outlet.p: 1.25 kgf/cm2
  C7.outlet.p: 0.92 kgf/cm2
  C8.outlet.p: 0.2 kgf/cm2
  condenser.p: 0.065 kgf/cm2
  circulating_pump.pressure_rise: 5.92 kgf/cm2
  LPH1.ttd: 5 K
  LPH3.ttd: 3 K
  HPH4.ttd: 0 K
  HPH5.ttd: 1 K
  HPH6.ttd: 1 K
  roof.outlet.T: 358 degC
  radiant.outlet.T: 413 degC
  platen1m.outlet.T: 445 degC
  platen1o.outlet.T: 495 degC
  platen2m.outlet.T: 503 degC
  platen2o.outlet.T: 521 degC
  main_steam_T: 565 degC
  RH1.outlet.T: 480 degC
  RH2.outlet.T: 515 degC
  hot_reheat_T: 568 degC
  HP_eco.outlet.T: 330 degC
  HP_eco.gas_outlet.T: 210 degC
  LP_eco.outlet.T: 110 degC
  AH1.outlet.T: 100 degC
  AH2.outlet.T: 325 degC
  AH1.gas_outlet.T: 150 degC
  radiant.T_metal: 470 degC
  platen1o.T_metal: 535 degC
  platen2o.T_metal: 550 degC
  convective.T_metal: 590 degC
  RH3.T_metal: 600 degC

limits:
  gross_power: [null, 240 MW]
  main_steam_T: [555 degC, 575 degC]
  hot_reheat_T: [555 degC, 575 degC]
  radiant.T_metal: [null, 510 degC]
  platen1o.T_metal: [null, 555 degC]
  platen2o.T_metal: [null, 570 degC]
  convective.T_metal: [null, 605 degC]
  RH3.T_metal: [null, 610 degC]
  stack.T: [130 degC, null]                      # above the acid dew point
  condenser.p: [0.03 kgf/cm2, 0.12 kgf/cm2]
  feed_valve.pressure_drop: [5 bar, null]        # so that the valve can still control the drum level

# The levers of the paper's Table 2. The fuel follows from the power that is held, and the circulating pump's head
# from its flow, along the system curve.
optimize:
  levers:
    furnace.fuel: [15, 42]
    furnace.excess_air: [1.1, 1.4]
    spray1.enthalpy_drop: [null, 40 kcal/kg]
    spray2.enthalpy_drop: [null, 25 kcal/kg]
    spray3.enthalpy_drop: [null, 25 kcal/kg]
    reheat_spray.enthalpy_drop: [null, 60 kcal/kg]
    feed_pump.pressure_rise: [140 kgf/cm2, 190 kgf/cm2]
    circulating_pump.pressure_rise: [1 kgf/cm2, 8 kgf/cm2]
    river.m: [9200, 11300]   # assumed: within 10% of the rated flow. No test went below 10,100

sensors:
  T_cw_in: {measures: condenser.cooling_inlet.T, unit: degC, range: 50, class: 2}
  F_cw: {measures: river.m, unit: kg/s, range: 15000, class: 3}
  T_makeup: {measures: makeup.T, unit: degC, range: 50, class: 2}
  T_air_in: {measures: AH1.inlet.T, unit: degC, range: 200, class: 5}
  p_crh: {measures: C2.outlet.p, unit: kgf/cm2, range: 40, class: 1.5}
  p_c1_in: {measures: C1.inlet.p, unit: kgf/cm2, range: 250, class: 1.5}
  p_c2_in: {measures: C2.inlet.p, unit: kgf/cm2, range: 65, class: 1.5}
  p_c3_in: {measures: C3.inlet.p, unit: kgf/cm2, range: 40, class: 1.5}
  p_c4_in: {measures: C4.inlet.p, unit: kgf/cm2, range: 25, class: 1.5}
  p_c5_in: {measures: C5.inlet.p, unit: kgf/cm2, range: 10, class: 1.5}
  p_c6_in: {measures: C6.inlet.p, unit: kgf/cm2, range: 4, class: 1.5}
  p_c7_in: {measures: C7.inlet.p, unit: kgf/cm2, range: 3, class: 1.5}
  p_c8_in: {measures: C8.inlet.p, unit: kgf/cm2, range: 2, class: 1.5}
  p_c9_in: {measures: C9.inlet.p, unit: kgf/cm2, range: 1, class: 1.5}
  p_cond: {measures: condenser.p, unit: kgf/cm2, range: 1, class: 1.5}
  T_c1_out: {measures: C1.outlet.T, unit: degC, range: 800, class: 2}
  T_c2_out: {measures: C2.outlet.T, unit: degC, range: 600, class: 2}
  T_c3_out: {measures: C3.outlet.T, unit: degC, range: 800, class: 2}
  T_c4_out: {measures: C4.outlet.T, unit: degC, range: 600, class: 2}
  T_c5_out: {measures: C5.outlet.T, unit: degC, range: 600, class: 2}
  T_c6_out: {measures: C6.outlet.T, unit: degC, range: 400, class: 2}
  T_c7_out: {measures: C7.outlet.T, unit: degC, range: 400, class: 2}
  T_c8_out: {measures: C8.outlet.T, unit: degC, range: 200, class: 2}
  T_c9_out: {measures: C9.outlet.T, unit: degC, range: 200, class: 2}
  T_cw_out: {measures: condenser.cooling_outlet.T, unit: degC, range: 100, class: 2}
  T_condensate: {measures: condenser.outlet.T, unit: degC, range: 100, class: 2}
  T_lph1_out: {measures: LPH1.outlet.T, unit: degC, range: 200, class: 2}
  T_lph2_out: {measures: LPH2.outlet.T, unit: degC, range: 200, class: 2}
  T_lph3_out: {measures: LPH3.outlet.T, unit: degC, range: 200, class: 2}
  T_dea_out: {measures: deaerator.outlet.T, unit: degC, range: 200, class: 2}
  T_hph4_out: {measures: HPH4.outlet.T, unit: degC, range: 300, class: 2}
  T_hph5_out: {measures: HPH5.outlet.T, unit: degC, range: 300, class: 2}
  T_hph6_out: {measures: HPH6.outlet.T, unit: degC, range: 300, class: 2}
  W_gross: {measures: gross_power, unit: MW, range: 250, class: 1}
  T_fw_spraycond_out: {measures: spray_condenser.outlet.T, unit: degC, range: 300, class: 2}
  T_eco_out: {measures: HP_eco.outlet.T, unit: degC, range: 400, class: 2}
  p_drum: {measures: drum.p, unit: kgf/cm2, range: 250, class: 1.5}
  T_rsh_in: {measures: radiant.inlet.T, unit: degC, range: 500, class: 2}
  T_rsh_out: {measures: radiant.outlet.T, unit: degC, range: 500, class: 2}
  T_spray1_out: {measures: spray1.outlet.T, unit: degC, range: 600, class: 2}
  T_plat1m_out: {measures: platen1m.outlet.T, unit: degC, range: 600, class: 2}
  T_plat1o_out: {measures: platen1o.outlet.T, unit: degC, range: 600, class: 2}
  T_spray2_out: {measures: spray2.outlet.T, unit: degC, range: 600, class: 2}
  T_plat2m_out: {measures: platen2m.outlet.T, unit: degC, range: 600, class: 2}
  T_plat2o_out: {measures: platen2o.outlet.T, unit: degC, range: 600, class: 2}
  T_spray3_out: {measures: spray3.outlet.T, unit: degC, range: 600, class: 2}
  T_main: {measures: main_steam_T, unit: degC, range: 600, class: 2}
  T_rh1_out: {measures: RH1.outlet.T, unit: degC, range: 600, class: 2}
  T_rhcool_out: {measures: reheat_spray.outlet.T, unit: degC, range: 600, class: 2}
  T_rh2_out: {measures: RH2.outlet.T, unit: degC, range: 600, class: 2}
  T_rh3_out: {measures: RH3.outlet.T, unit: degC, range: 600, class: 2}
  T_lpeco_out: {measures: LP_eco.outlet.T, unit: degC, range: 200, class: 2}
  T_stack: {measures: AH1.gas_outlet.T, unit: degC, range: 200, class: 5}
  T_hot_air: {measures: AH2.outlet.T, unit: degC, range: 800, class: 2}
  F_main: {measures: steam_flow, unit: kg/s, range: 250, class: 3}
  F_condensate: {measures: condenser.outlet.m, unit: kg/s, range: 200, class: 3}
  Tg_csh_out: {measures: convective.gas_outlet.T, unit: degC, range: 1200, class: 10}
  Tg_rh2_out: {measures: RH2.gas_outlet.T, unit: degC, range: 1000, class: 10}
  Tg_rh1_out: {measures: RH1.gas_outlet.T, unit: degC, range: 800, class: 10}
  Tg_eco_out: {measures: HP_eco.gas_outlet.T, unit: degC, range: 600, class: 10}

identify:
  free:
    - C?.cone
    - C?.efficiency
    - generator.fixed_loss
    - condenser.UA
    - LPH?.UA
    - HPH?.UA
    - RH3.pressure_ratio
    - furnace.area
    - "*.radiant_share"
    - platen*.UA
    - convective.UA
    - RH?.UA
    - "*_eco.UA"
    - AH2.UA
    - AH2.exponent

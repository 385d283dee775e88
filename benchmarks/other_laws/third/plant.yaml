format: 1
name: steppe-unit
description: >
  A made-up 400 MW reheat unit with six closed heaters, a drain pump, a turbine-driven feed pump and a cooling tower.
  Its pressure slides below 85% load. Its readings are simulated.

equipment:
  steam_generator: {type: heat_input, pressure_ratio: 0.88}
  resuperheater: {type: heat_input, pressure_ratio: 0.92}
  HD1: {type: governing_stage, efficiency: 0.78}
  HD2: {type: turbine, efficiency: 0.87}
  MD1: {type: turbine, efficiency: 0.91}
  MD2: {type: turbine, efficiency: 0.91}
  MD3: {type: turbine, efficiency: 0.91}
  ND1: {type: turbine, efficiency: 0.89}
  ND2: {type: turbine, efficiency: 0.89}
  ND3: {type: turbine, efficiency: 0.86}
  ND4: {type: turbine, efficiency: 0.72}
  alternator: {type: generator, efficiency: 0.986}
  KO: condenser
  basin: {type: source, p: 2.6 bar}
  tower: sink
  hotwell_pump: {type: pump, efficiency: 0.8}
  NV1: &low {type: heater, pressure_ratio: 0.95, steam_pressure_ratio: 0.95}
  NV2: *low
  drain_pump: {type: pump, efficiency: 0.7}
  drain_join: header
  NV3: &cooled {<<: *low, drain_cooling: 0.7}
  NV4: *cooled
  feed_tank: {type: deaerator, steam_pressure_ratio: 0.95}
  main_pump: {type: pump, efficiency: 0.82}
  pump_drive: {type: drive_turbine, efficiency: 0.79}
  HV6: &high {type: heater, pressure_ratio: 0.994, steam_pressure_ratio: 0.97, drain_cooling: 0.82}
  HV7: *high

connections:
  - steam_generator -> HD1 -> HD2 -> resuperheater -> MD1 -> MD2 -> MD3 -> ND1 -> ND2 -> ND3 -> ND4 -> KO
  - KO -> hotwell_pump -> NV1 -> NV2 -> drain_join -> NV3 -> NV4 -> feed_tank
  - feed_tank -> main_pump -> HV6 -> HV7 -> steam_generator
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
  - HV6.drain -> feed_tank.cascade
  - NV4.drain -> NV3.cascade
  - NV3.drain -> NV2.cascade
  - NV2.drain -> drain_pump -> drain_join
  - NV1.drain -> KO.cascade

variables:
  steam_flow: {equals: steam_generator.outlet.m}

inputs:
  steam_flow: 340 kg/s
  steam_generator.outlet.p: 172 bar
  steam_generator.outlet.T: 545 degC
  resuperheater.outlet.T: 560 degC
  basin.T: 22 degC
  basin.m: 11200 kg/s

design:
  HD1.opening: 0.92
  HD1.outlet.p: 131 bar
  HD2.outlet.p: 43 bar
  MD1.outlet.p: 20.5 bar
  MD2.outlet.p: 10.2 bar
  MD3.outlet.p: 5 bar
  ND1.outlet.p: 2.3 bar
  ND2.outlet.p: 0.9 bar
  ND3.outlet.p: 0.28 bar
  KO.p: 0.062 bar
  NV1.ttd: 2.8 K
  NV2.ttd: 2.8 K
  NV3.ttd: 2.8 K
  NV4.ttd: 2.8 K
  HV6.ttd: 1.5 K
  HV7.ttd: 1.5 K

sensors:
  feed_flow: {measures: steam_generator.inlet.m, unit: t/h, sigma: 1%}
  condensate_flow: {measures: NV4.outlet.m, unit: t/h, sigma: 0.9%}
  drive_steam_flow: {measures: pump_drive.inlet.m, unit: t/h, sigma: 2.5%}
  output: {measures: gross_power, sigma: 0.9}
  live_p: {measures: steam_generator.outlet.p, sigma: 0.7}
  wheel_chamber_p: {measures: HD1.outlet.p, sigma: 0.6}
  cold_reheat_p: {measures: HD2.outlet.p, sigma: 0.2}
  hot_reheat_p: {measures: resuperheater.outlet.p, sigma: 0.2}
  bleed6_p: {measures: MD1.outlet.p, sigma: 0.12}
  feed_tank_p: {measures: feed_tank.p, sigma: 0.06}
  crossover_p: {measures: MD3.outlet.p, sigma: 0.03}
  bleed2_p: {measures: ND2.outlet.p, unit: kPa, sigma: 1}
  vacuum_p: {measures: KO.p, unit: kPa, sigma: 0.15}
  pump_discharge_p: {measures: main_pump.outlet.p, sigma: 1.2}
  live_T: {measures: steam_generator.outlet.T, sigma: 2}
  cold_reheat_T: {measures: HD2.outlet.T, sigma: 1.6}
  hot_reheat_T: {measures: resuperheater.outlet.T, sigma: 2}
  bleed6_T: {measures: MD1.outlet.T, sigma: 2}
  crossover_T: {measures: MD3.outlet.T, sigma: 1.4}
  hotwell_T: {measures: KO.outlet.T, sigma: 0.4}
  NV2_out_T: {measures: NV2.outlet.T, sigma: 0.6}
  NV4_out_T: {measures: NV4.outlet.T, sigma: 0.7}
  pump_discharge_T: {measures: main_pump.outlet.T, sigma: 0.7}
  HV6_out_T: {measures: HV6.outlet.T, sigma: 0.9}
  HV7_drain_T: {measures: HV7.drain.T, sigma: 1.2}
  final_feed_T: {measures: steam_generator.inlet.T, sigma: 0.9}
  cold_water_T: {measures: basin.T, sigma: 0.3}
  warm_water_T: {measures: tower.T, sigma: 0.35}

identify:
  free:
    - HD2.cone
    - HD2.efficiency
    - MD1.cone
    - MD2.efficiency
    - ND1.cone
    - ND4.efficiency
    - pump_drive.efficiency
    - KO.UA
    - HV7.UA
    - HV7.drain_cooling

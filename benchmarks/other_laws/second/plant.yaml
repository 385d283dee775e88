format: 1
name: harbour-unit
description: A made-up 160 MW reheat unit on fixed pressure, with five closed heaters and sea water. Its readings are simulated.

equipment:
  SG: {type: heat_input, pressure_ratio: 0.9}
  RH: {type: heat_input, pressure_ratio: 0.91}
  A1: {type: governing_stage, efficiency: 0.74}
  A2: {type: turbine, efficiency: 0.85}
  B1: {type: turbine, efficiency: 0.89}
  B2: {type: turbine, efficiency: 0.89}
  B3: {type: turbine, efficiency: 0.89}
  C1: {type: turbine, efficiency: 0.86}
  C2: {type: turbine, efficiency: 0.86}
  C3: {type: turbine, efficiency: 0.78}
  GEN: {type: generator, efficiency: 0.983}
  MC: condenser
  sea: {type: source, p: 1.8 bar}
  culvert: sink
  CEP: {type: pump, efficiency: 0.75}
  E1: &low {type: heater, pressure_ratio: 0.98, steam_pressure_ratio: 0.96}
  E2: *low
  E3: *low
  DA: {type: deaerator, steam_pressure_ratio: 0.95}
  BFP: {type: pump, efficiency: 0.78}
  E5: &high {type: heater, pressure_ratio: 0.995, steam_pressure_ratio: 0.97, drain_cooling: 0.75}
  E6: *high

connections:
  - SG -> A1 -> A2 -> RH -> B1 -> B2 -> B3 -> C1 -> C2 -> C3 -> MC
  - MC -> CEP -> E1 -> E2 -> E3 -> DA -> BFP -> E5 -> E6 -> SG
  - sea -> MC.cooling -> culvert
  - A2.extraction -> E6.steam
  - B1.extraction -> E5.steam
  - B2.extraction -> DA.steam
  - B3.extraction -> E3.steam
  - C1.extraction -> E2.steam
  - C2.extraction -> E1.steam
  - E6.drain -> E5.cascade
  - E5.drain -> DA.cascade
  - E3.drain -> E2.cascade
  - E2.drain -> E1.cascade
  - E1.drain -> MC.cascade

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
  A1.opening: 0.93
  A1.outlet.p: 102 bar
  A2.outlet.p: 34 bar
  B1.outlet.p: 16 bar
  B2.outlet.p: 7.5 bar
  B3.outlet.p: 3.2 bar
  C1.outlet.p: 1.2 bar
  C2.outlet.p: 0.36 bar
  MC.p: 0.045 bar
  E1.ttd: 3.5 K
  E2.ttd: 3.5 K
  E3.ttd: 3.5 K
  E5.ttd: 2 K
  E6.ttd: 2 K

sensors:
  FT101: {measures: SG.inlet.m, sigma: 0.8%}
  FT102: {measures: E3.outlet.m, sigma: 1.2%}
  JT001: {measures: gross_power, sigma: 0.4}
  PT201: {measures: SG.outlet.p, sigma: 0.6}
  PT202: {measures: A1.outlet.p, sigma: 0.5}
  PT203: {measures: A2.outlet.p, sigma: 0.2}
  PT204: {measures: RH.outlet.p, sigma: 0.2}
  PT205: {measures: DA.p, sigma: 0.05}
  PT206: {measures: B3.outlet.p, sigma: 0.025}
  PT207: {measures: MC.p, unit: mbar, sigma: 1.2}
  TT301: {measures: SG.outlet.T, sigma: 2}
  TT302: {measures: A2.outlet.T, sigma: 1.5}
  TT303: {measures: RH.outlet.T, sigma: 2}
  TT304: {measures: B3.outlet.T, sigma: 1.2}
  TT305: {measures: MC.outlet.T, sigma: 0.5}
  TT306: {measures: E3.outlet.T, sigma: 0.6}
  TT307: {measures: BFP.outlet.T, sigma: 0.6}
  TT308: {measures: E5.outlet.T, sigma: 0.8}
  TT309: {measures: E6.outlet.T, sigma: 0.8}
  TT401: {measures: sea.T, sigma: 0.25}
  TT402: {measures: culvert.T, sigma: 0.3}

identify:
  free: [A1.cone, A2.cone, A2.efficiency, B1.cone, B3.efficiency, C3.efficiency, MC.UA, E5.UA, E6.UA]

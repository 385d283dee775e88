format: 1
name: tank
description: >
  The tank of Guo, Liu and Li, whose level swings with a period of 4 s. All its readings are simulated.
  data.csv is sampled every 0.1 s, with noise. The paper's cases have none: case-a.csv, case-b.csv and case-c.csv are
  sampled every 0.1, 0.3 and 1 s, and case-d.csv is case C with ten times the swing.
data: data.csv

# The paper gives no area, density or sigmas. These are assumed.
parameters:
  area: {value: 1 m2, fit: false}
  density: {value: 1000 kg/m3, fit: false}

variables:
  level: {guess: 0.1 m, bounds: [0, null]}
  inflow: {guess: 99 kg/s}
  outflow: {guess: 99 kg/s}

equations:
  - density * area * der(level) == inflow - outflow

sensors:
  h: {measures: level, sigma: 1 mm}
  m_in: {measures: inflow, sigma: 1 kg/s}
  m_out: {measures: outflow, sigma: 1 kg/s}

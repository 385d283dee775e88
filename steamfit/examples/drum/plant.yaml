format: 1
name: drum
description: >
  The two-state drum of Herlambang and others, for the Kalman filter. Its readings are simulated.
  It is a toy, since 786 K is above the critical point of water.
data: data.csv

# The paper gives no parameters. These are assumed, and hold its 0.765 m and 786 K steady.
parameters:
  area: {value: 20 m2, fit: false}
  inflow: {value: 0.1 m3/s, fit: false}
  opening: {value: 0.5, fit: false}
  valve: {value: 0.228665, fit: false}
  density: {value: 700 kg/m3, fit: false}
  cp: {value: 5000 J/(kg K), fit: false}
  T_in: {value: 513 K, fit: false}
  heat: {value: 95.55e6 W, fit: false}

variables:
  level: {guess: 0.765 m, bounds: [0, null]}
  T: {guess: 786 K}

equations:
  - area * der(level) == inflow - valve * opening * sqrt(level)
  - area * level * der(T) == inflow * (T_in - T) + heat / (density * cp)

sensors:
  LT: {measures: level, sigma: 5 mm}
  TT: {measures: T, sigma: 1 K}

track:
  method: ekf
  noise: {level: 0.5 mm, T: 0.05 K}
  per: 0.1 s

name: Heat exchanger with bypass (Narasimhan & Jordache 2000)
data: bypass.csv
variables:
  F1:
  F2:
  F3:
  F4:
  F5:
  F6:
equations:
  - F1 == F2 + F3
  - F2 == F4
  - F3 == F5
  - F4 + F5 == F6
sensors:
  F1: {measures: F1, sigma: 1}
  F2: {measures: F2, sigma: 1}
  F3: {measures: F3, sigma: 1}
  F4: {measures: F4, sigma: 1}
  F5: {measures: F5, sigma: 1}
  F6: {measures: F6, sigma: 1}

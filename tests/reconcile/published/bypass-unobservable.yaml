name: Bypass network with only inlet and outlet measured
data: bypass-unobservable.csv
variables:
  F1:
  F2: {guess: 50}
  F3: {guess: 50}
  F4: {guess: 50}
  F5: {guess: 50}
  F6:
equations:
  - F1 == F2 + F3
  - F2 == F4
  - F3 == F5
  - F4 + F5 == F6
sensors:
  F1: {measures: F1, sigma: 1}
  F6: {measures: F6, sigma: 1}

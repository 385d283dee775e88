# rows.csv.gz is simulated, by make.py from truth.yaml: what perfect sensors would read.

# By what follows the month in a case's name: the labels that are right, and the sign of their size.
causes:
  HP: {label: "*A[12]*: efficiency", sign: -1}
  IP: {label: "*B[1-3]*: efficiency", sign: -1}
  LP: {label: "*C[1-3]*: efficiency", sign: -1}
  condenser: {label: "MC: fouling or air", sign: -1}
  better_HP: {label: "*A[12]*: efficiency", sign: 1}
  better_IP: {label: "*B[1-3]*: efficiency", sign: 1}
  better_LP: {label: "*C[1-3]*: efficiency", sign: 1}
  better_condenser: {label: "MC: fouling or air", sign: 1}
  E6: {label: "E6: fouling", sign: -1}
  leak: {label: "SG to MC: steam leak", sign: 1}
  dump: {label: "E6 to MC: drain dump", sign: 1}
  packing: {label: "*: packing leak", sign: 1}
  reheater_dp: {label: "RH: pressure loss"}
  bleed_valve: {label: "E6: extraction line loss"}
  subcooling: {label: "MC: subcooling"}
  # steamfit has no hypothesis for these.
  reheat_spray: {}
  bypass_valve: {}
  crossover: {}

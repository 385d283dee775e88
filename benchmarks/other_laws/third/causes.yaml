# rows.csv.gz is simulated, by make.py from truth.yaml: what perfect sensors would read.

# By what follows the month in a case's name: the labels that are right, and the sign of their size.
causes:
  HP: {label: "*HD[12]*: efficiency", sign: -1}
  nozzles: {label: "*HD[12]*: efficiency", sign: -1}
  IP: {label: "*MD[1-3]*: efficiency", sign: -1}
  LP: {label: "*ND[1-4]*: efficiency", sign: -1}
  LP_tips: {label: "*ND[1-4]*: efficiency", sign: -1}
  scale: {label: "KO: fouling or air", sign: -1}
  air: {label: "KO: fouling or air", sign: -1}
  better_HP: {label: "*HD[12]*: efficiency", sign: 1}
  better_IP: {label: "*MD[1-3]*: efficiency", sign: 1}
  better_LP: {label: "*ND[1-4]*: efficiency", sign: 1}
  better_condenser: {label: "KO: fouling or air", sign: 1}
  HV7: {label: "HV7: fouling", sign: -1}
  better_HV7: {label: "HV7: fouling", sign: 1}
  partition: {label: "HV7: bypass", sign: 1}
  burst_tube: {label: "HV7: tube leak", sign: 1}
  live_drain: {label: "steam_generator to KO: steam leak", sign: 1}
  hot_bypass: {label: "resuperheater to KO: steam leak", sign: 1}
  dump: {label: "HV6 to KO: drain dump", sign: 1}
  packing: {label: "*: packing leak", sign: 1}
  recirculation: {label: "main_pump to feed_tank: recirculation", sign: 1}
  reheater_dp: {label: "resuperheater: pressure loss"}
  bleed_valve: {label: "HV7: extraction line loss"}
  # steamfit has no hypothesis for these.
  pegging: {}
  intercept: {}
  train_bypass: {}

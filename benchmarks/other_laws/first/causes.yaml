# rows.csv.gz is simulated: what perfect sensors would read on the reference cycle, with a river between 5 and 25 degC.
# Its truth has laws that both plant files lack: efficiencies that fall at part load and between valve points, wetness
# and exhaust losses, a condenser U that follows the water's temperature, a fixed generator loss, pump droop and glands.

# By what follows the month in a case's name: the labels that are right, and the sign of their size.
causes:
  HP: {label: "*HP[12]*: efficiency", sign: -1}
  IP: {label: "*IP[1-4]*: efficiency", sign: -1}
  LP: {label: "*LP[1-3]*: efficiency", sign: -1}
  condenser: {label: "condenser: fouling or air", sign: -1}
  better_HP: {label: "*HP[12]*: efficiency", sign: 1}
  better_IP: {label: "*IP[1-4]*: efficiency", sign: 1}
  better_LP: {label: "*LP[1-3]*: efficiency", sign: 1}
  better_condenser: {label: "condenser: fouling or air", sign: 1}
  H7: {label: "H7: fouling", sign: -1}
  leak: {label: "boiler to condenser: steam leak", sign: 1}
  dump: {label: "H5 to condenser: drain dump", sign: 1}
  packing: {label: "*: packing leak", sign: 1}
  reheater_dp: {label: "reheater: pressure loss"}
  bleed_valve: {label: "H7: extraction line loss"}
  subcooling: {label: "condenser: subcooling"}

# The truth's exhaust loss does not choke, so in February a fouled condenser saves fuel.
unphysical_costs: [february_condenser, february_better_condenser]

name: Rooney & Biegler 2001
data: rooney-biegler.csv
variables:
  asymptote: {guess: 15}
  rate: {guess: 0.5}
  y1:
  y2:
  y3:
  y4:
  y5:
  y6:
equations:
  - y1 == asymptote*(1 - exp(-rate*1))
  - y2 == asymptote*(1 - exp(-rate*2))
  - y3 == asymptote*(1 - exp(-rate*3))
  - y4 == asymptote*(1 - exp(-rate*4))
  - y5 == asymptote*(1 - exp(-rate*5))
  - y6 == asymptote*(1 - exp(-rate*7))
sensors:
  y1: {measures: y1, sigma: 2.54903252637}
  y2: {measures: y2, sigma: 2.54903252637}
  y3: {measures: y3, sigma: 2.54903252637}
  y4: {measures: y4, sigma: 2.54903252637}
  y5: {measures: y5, sigma: 2.54903252637}
  y6: {measures: y6, sigma: 2.54903252637}

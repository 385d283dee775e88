name: NIST StRD Misra1a
data: nist-misra1a.csv
variables:
  b1: {guess: 250}
  b2: {guess: 0.0005}
  y1:
  y2:
  y3:
  y4:
  y5:
  y6:
  y7:
  y8:
  y9:
  y10:
  y11:
  y12:
  y13:
  y14:
equations:
  - y1 == b1*(1 - exp(-b2*(77.6)))
  - y2 == b1*(1 - exp(-b2*(114.9)))
  - y3 == b1*(1 - exp(-b2*(141.1)))
  - y4 == b1*(1 - exp(-b2*(190.8)))
  - y5 == b1*(1 - exp(-b2*(239.9)))
  - y6 == b1*(1 - exp(-b2*(289.0)))
  - y7 == b1*(1 - exp(-b2*(332.8)))
  - y8 == b1*(1 - exp(-b2*(378.4)))
  - y9 == b1*(1 - exp(-b2*(434.8)))
  - y10 == b1*(1 - exp(-b2*(477.3)))
  - y11 == b1*(1 - exp(-b2*(536.8)))
  - y12 == b1*(1 - exp(-b2*(593.1)))
  - y13 == b1*(1 - exp(-b2*(689.1)))
  - y14 == b1*(1 - exp(-b2*(760.0)))
sensors:
  y1: {measures: y1, sigma: 0.1018787633}
  y2: {measures: y2, sigma: 0.1018787633}
  y3: {measures: y3, sigma: 0.1018787633}
  y4: {measures: y4, sigma: 0.1018787633}
  y5: {measures: y5, sigma: 0.1018787633}
  y6: {measures: y6, sigma: 0.1018787633}
  y7: {measures: y7, sigma: 0.1018787633}
  y8: {measures: y8, sigma: 0.1018787633}
  y9: {measures: y9, sigma: 0.1018787633}
  y10: {measures: y10, sigma: 0.1018787633}
  y11: {measures: y11, sigma: 0.1018787633}
  y12: {measures: y12, sigma: 0.1018787633}
  y13: {measures: y13, sigma: 0.1018787633}
  y14: {measures: y14, sigma: 0.1018787633}

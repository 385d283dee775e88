name: Pai & Fisher 1988, six nonlinear equations
data: pai-fisher.csv
variables:
  x1:
  x2:
  x3:
  x4:
  x5:
  u1: {guess: 8}
  u2: {guess: 0.7}
  u3: {guess: 1.8}
equations:
  - 0.5*x1**2 - 0.7*x2 + x3*u1 + x2**2*u1*u2 + 2*x3*u3**2 == 255.8
  - x1 - 2*x2 + 3*x1*x3 - 2*x2*u1 - x2*u2*u3 == -111.2
  - x3*u1 - x1 + 3*x2 + x1*u2 - x3*sqrt(u3) == 33.57
  - x4 - x1 - x3**2 + u2 + 3*u3 == 0
  - x5 == 2*x3*u2*u3
  - 2*x1 + x2*x3*u1 + u2 - u3 == 126.6
sensors:
  x1: {measures: x1, sigma: 1}
  x2: {measures: x2, sigma: 1}
  x3: {measures: x3, sigma: 1}
  x4: {measures: x4, sigma: 1}
  x5: {measures: x5, sigma: 1}

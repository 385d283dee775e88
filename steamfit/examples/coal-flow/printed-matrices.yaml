steamfit_linear_model: 1
description: >
  The eighth-order model printed in Magni, Paderno and Pretolani, "Kalman Filter Estimation of the Coal Flow in Power
  Plants". As printed it is unstable, which rounding can explain. The paper gives neither the sampling period nor the
  operating point, so 5 s and zero are assumed. It does not describe the simulated plant of this example.
period: 5
inputs: {request: 0, coal: 0}
outputs: {T_water: 0, power: 0}
A:
  - [0, 0, 0, 0.0045, 0, 0, 0, 0]
  - [0.5, 0, 0, 0.2279, 0, 0, 0, 0]
  - [0, 1, 0, -0.712, 0, 0, 0, 0]
  - [0, 0, 4, 2.9276, 0, 0, 0, 0]
  - [0, 0, 0, 0, 0, 0, 0, 0.3107]
  - [0, 0, 0, 0, 0.5, 0, 0, -0.0645]
  - [0, 0, 0, 0, 0, 1, 0, -0.7982]
  - [0, 0, 0, 0, 0, 0, 2, 2.4137]
B:
  - [-0.0147, 0.4878]
  - [0.0233, -0.7316]
  - [-0.0246, 0.7313]
  - [0.0344, -0.9748]
  - [0.0799, -0.1823]
  - [-0.0968, 0.3323]
  - [0.0708, -0.3945]
  - [-0.0275, 0.3068]
C:
  - [0, 0, 0, 4, 0, 0, 0, 0]
  - [0, 0, 0, 0, 0, 0, 0, 2]

format: 1
name: al-doura-published
description: >
  The Al-Doura boiler in the paper's own equations, with their misprints corrected. From Shaker and Al Rajihy,
  "Application of Static State Estimator in Boilers of Thermal Power Stations", with its four sets of readings.
data: data.csv

variables:
  T_eci: {guess: 210 degC}
  T_eco: {guess: 240 degC}
  T_ecm: {guess: 240 degC}
  T_geci: {guess: 250 degC}
  T_geco: {guess: 330 degC}
  T_drs: {guess: 300 degC}
  T_drw: {guess: 290 degC}
  T_wm: {guess: 300 degC}
  T_pi: {guess: 300 degC}
  T_po: {guess: 380 degC}
  T_pm: {guess: 390 degC}
  T_s1i: {guess: 350 degC}
  T_s1o: {guess: 470 degC}
  T_s1m: {guess: 480 degC}
  T_s2i: {guess: 440 degC}
  T_s2o: {guess: 510 degC}
  T_s2m: {guess: 530 degC}
  T_ri: {guess: 350 degC}
  T_ro: {guess: 510 degC}
  T_rm: {guess: 510 degC}
  P_eci: {guess: 94 bar}
  P_eco: {guess: 82 bar}
  P_dr: {guess: 81 bar}
  P_po: {guess: 79 bar}
  P_s1i: {guess: 77 bar}
  P_s1o: {guess: 76 bar}
  P_s2o: {guess: 73 bar}
  P_ri: {guess: 21 bar}
  P_ro: {guess: 19 bar}
  M: {guess: 68 kg/s}
  M_r: {guess: 51 kg/s}
  M_f: {guess: 5.5 kg/s}
  M_a: {guess: 56 kg/s}
  M_sp: {guess: 4.1 kg/s}
  x: {guess: 0.05}
  H_drs: {guess: 2600 kJ/kg}
  Q_ec: {guess: 12000 kW}

# Each C is a ratio h / T with T in degC, not a specific heat (Tables 5 and 6).
parameters:
  C_eci: {value: 4.338, fit: false}
  C_s1o: {value: 6.545, fit: false}
  C_eco: {value: 4.567, fit: false}
  C_s2i: {value: 6.681, fit: false}
  C_pi: {value: 6.892, fit: false}
  C_s2o: {value: 6.355, fit: false}
  C_po: {value: 6.928, fit: false}
  C_ri: {value: 8.645, fit: false}
  C_s1i: {value: 7.284, fit: false}
  C_ro: {value: 6.55, fit: false}
  C_drw: {value: 8.675, fit: false}
  K_ec1: {value: 346.7097, fit: false}
  K_s21: {value: 43.003, fit: false}
  K_ec2: {value: 124.314, fit: false}
  K_r1: {value: 185.3894, fit: false}
  K_p1: {value: 237.958, fit: false}
  K_wr1: {value: 751.018, fit: false}
  K_s11: {value: 132.699, fit: false}
  C_gec: {value: 2.59, fit: false}   # not printed: this is what the paper's simulation at half load implies

equations:
  # Economizer, eq. 2 to 9. In the paper's tables T_geci is the cold gas and T_geco the hot.
  - Q_ec == M * (C_eco * T_eco - C_eci * T_eci)
  - T_ecm == T_eco + Q_ec / (K_ec1 * M**0.8)
  - T_geci == T_ecm + Q_ec / (K_ec2 * (M_a + M_f)**0.6)
  - T_geco == T_geci + Q_ec / (C_gec * (M_a + M_f))
  # Drum and waterwalls, eq. 10 to 29 with Table 8
  - T_drs == -0.003 * P_dr**2 + 1.3389 * P_dr + 206.76
  - H_drs == -0.0068 * P_dr**2 - 0.0458 * P_dr + 2617
  - x == 8e-6 * P_dr**2 - 6e-4 * P_dr + 0.0497
  - C_drw * T_drw == (1 - x) * H_drs + x * C_eco * T_eco
  - T_wm == T_drs + (M * (H_drs - C_eco * T_eco) / K_wr1)**(1/3)
  # Superheaters and two sprays of 6% each, eq. 30 to 38
  - T_pi == T_drs
  - T_pm == T_po + M**0.2 * (C_po * T_po - C_pi * T_pi) / K_p1
  - M_sp == 0.06 * M
  - 1.06 * C_s1i * T_s1i == C_po * T_po + 0.06 * C_eci * T_eci
  - T_s1m == T_s1o + (1.06 * M)**0.2 * (C_s1o * T_s1o - C_s1i * T_s1i) / K_s11
  - 1.12 * C_s2i * T_s2i == 1.06 * C_s1o * T_s1o + 0.06 * C_eci * T_eci
  - T_s2m == T_s2o + (1.12 * M)**0.2 * (C_s2o * T_s2o - C_s2i * T_s2i) / K_s21
  # Reheater, eq. 39
  - T_rm == T_ro + M_r**0.2 * (C_ro * T_ro - C_ri * T_ri) / K_r1
  # Pressures, eq. 40 to 43
  - P_eco == 0.1 * P_eci + 0.9 * P_dr
  - P_po == 0.77 * P_dr + 0.23 * P_s2o
  - P_s1i == 0.48 * P_dr + 0.52 * P_s2o
  - P_s1o == 0.3 * P_dr + 0.7 * P_s2o

# Eq. 53: the largest error is a share of the true value plus 0.4% of a range that the true value fills to 65%.
# As in the paper, the true value is taken as that of its simulation at half load.
sensors:
  T_eci: &temperature
    {measures: T_eci, nominal: 213.5, range: 328.46, unit: degC, percent_of_reading: 5, percent_of_range: 0.4, valid: [20, 800]}
  T_eco: {<<: *temperature, measures: T_eco, nominal: 241.3, range: 371.23}
  T_ecm: {<<: *temperature, measures: T_ecm, nominal: 242.458, range: 373.01}
  T_geci: {<<: *temperature, measures: T_geci, nominal: 250.503, range: 385.39}
  T_geco: {<<: *temperature, measures: T_geco, nominal: 326.706, range: 502.62}
  T_drs: {<<: *temperature, measures: T_drs, nominal: 295.522, range: 454.65}
  T_drw: {<<: *temperature, measures: T_drw, nominal: 286.576, range: 440.89}
  T_wm: {<<: *temperature, measures: T_wm, nominal: 300.641, range: 462.52}
  T_pi: {<<: *temperature, measures: T_pi, nominal: 295.522, range: 454.65}
  T_po: {<<: *temperature, measures: T_po, nominal: 381.7, range: 587.23}
  T_pm: {<<: *temperature, measures: T_pm, nominal: 387.645, range: 596.38}
  T_s1i: {<<: *temperature, measures: T_s1i, nominal: 349.705, range: 538.01}
  T_s1o: {<<: *temperature, measures: T_s1o, nominal: 466.5, range: 717.69}
  T_s1m: {<<: *temperature, measures: T_s1m, nominal: 475.481, range: 731.51}
  T_s2i: {<<: *temperature, measures: T_s2i, nominal: 439.962, range: 676.86}
  T_s2o: {<<: *temperature, measures: T_s2o, nominal: 510.6, range: 785.54}
  T_s2m: {<<: *temperature, measures: T_s2m, nominal: 527.518, range: 811.57}
  T_ri: {<<: *temperature, measures: T_ri, nominal: 354.9, range: 546}
  T_ro: {<<: *temperature, measures: T_ro, nominal: 509.8, range: 784.31}
  T_rm: {<<: *temperature, measures: T_rm, nominal: 513.001, range: 789.23}
  P_eci: &pressure
    {measures: P_eci, nominal: 94.23, range: 144.97, unit: bar, percent_of_reading: 2.5, percent_of_range: 0.4, valid: [1, 250]}
  P_eco: {<<: *pressure, measures: P_eco, nominal: 82.317, range: 126.64}
  P_dr: {<<: *pressure, measures: P_dr, nominal: 80.993, range: 124.6}
  P_po: {<<: *pressure, measures: P_po, nominal: 79.263, range: 121.94}
  P_s1i: {<<: *pressure, measures: P_s1i, nominal: 77.082, range: 118.59}
  P_s1o: {<<: *pressure, measures: P_s1o, nominal: 75.728, range: 116.5}
  P_s2o: {<<: *pressure, measures: P_s2o, nominal: 73.471, range: 113.03}
  P_ri: {<<: *pressure, measures: P_ri, nominal: 20.888, range: 32.135}
  P_ro: {<<: *pressure, measures: P_ro, nominal: 19.417, range: 29.872}
  M: &flow
    {measures: M, nominal: 68.4, range: 105.23, unit: kg/s, percent_of_reading: 2, percent_of_range: 0.4, valid: [0.1, 300]}
  M_r: {<<: *flow, measures: M_r, nominal: 50.616, range: 77.871}
  M_f: {<<: *flow, measures: M_f, nominal: 5.55, range: 8.5385}
  M_a: {<<: *flow, measures: M_a, nominal: 55.516, range: 85.409}
  M_sp: {<<: *flow, measures: M_sp, nominal: 4.104, range: 6.3138}

confidence: 0.995

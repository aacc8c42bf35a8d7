# Zhang 2019, case 1 as printed: four craft settle in position and attitude, but two collide, so it fails.
# Zhang, Ye, Biggs and Sun, Advances in Space Research, 2019. zhang2019-safe has a repulsion that is strong enough.
#   Case 2, no avoidance:     --set every_follower.law.k_avoid_n_m=0
#   Case 3, no coordination:  --set every_follower.law.k_own=0 --set every_follower.law.k_neighbour=0
format: 1
seed: 1
tick_s: 0.1
duration_s: 400

orbit: {semi_major_axis_km: 6778.14, inclination_deg: 45, raan_deg: -60, arg_perigee_deg: -150, mean_anomaly_deg: 270}
plant: {model: inertial, j2: true}

every_follower:
  law:
    name: adaptive-6dof
    k_avoid_n_m: 1.2            # the paper's
    initial_mass_kg: 100        # the paper starts every follower's estimates here
    initial_inertia_kg_m2: [25, 25, 25]
  sensors: {relative: {range_m: 50}}
  actuators: {max_force_n: 5, max_torque_n_m: 0.2}
  disturbance_body_n:           # 1.1314e-3 rad/s is the body's rate once it turns with LVLH
    - -1.025e-5 * sin(2 * pi * 1.1314e-3 * t)
    - 6.248e-5 * sin(2 * pi * 1.1314e-3 * t)
    - -2.215e-5 * sin(2 * pi * 1.1314e-3 * t)
  disturbance_torque_n_m:
    - 1e-4 * sin(i + 0.12 * t)
    - 1e-4 * cos(i + 0.15 * t)
    - 1e-4 * sin(i + 0.18 * t)

followers:                      # true masses and inertias are 1.2 times the nominal ones, which are believed
  f1:
    position_m: [21.2132, 12, -25.9808]
    attitude_mrp: [0.44, 0.26, -0.51]
    slot_m: [0, -25, 0]
    mass_kg: 120
    inertia_kg_m2: [[30, 1.2, 0.6], [1.2, 26.4, 1.44], [0.6, 1.44, 27.6]]
    believed: {mass_kg: 100, inertia_kg_m2: [[25, 1, 0.5], [1, 22, 1.2], [0.5, 1.2, 23]]}
  f2:
    position_m: [-17.3205, -21.2132, 15]
    attitude_mrp: [0.51, 0.14, -0.29]
    slot_m: [25, 0, 0]
    mass_kg: 126
    inertia_kg_m2: [[26.4, 1.8, 1.2], [1.8, 31.2, -1.44], [1.2, -1.44, 33.6]]
    believed: {mass_kg: 105, inertia_kg_m2: [[22, 1.5, 1], [1.5, 26, -1.2], [1, -1.2, 28]]}
  f3:
    position_m: [15, -17.3205, -21.2132]
    attitude_mrp: [0.41, 0.2, -0.57]
    slot_m: [0, 25, 0]
    mass_kg: 129.6
    inertia_kg_m2: [[33.6, 1.44, 1.92], [1.44, 32.4, -1.8], [1.92, -1.8, 30]]
    believed: {mass_kg: 108, inertia_kg_m2: [[28, 1.2, 1.6], [1.2, 27, -1.5], [1.6, -1.5, 25]]}
  f4:
    position_m: [10, -7.0711, 10]
    attitude_mrp: [0.37, 0.3, -0.7]
    slot_m: [-25, 0, 0]
    mass_kg: 132
    inertia_kg_m2: [[36, 1.8, 2.4], [1.8, 30, 1.56], [2.4, 1.56, 31.2]]
    believed: {mass_kg: 110, inertia_kg_m2: [[30, 1.5, 2], [1.5, 25, 1.3], [2, 1.3, 26]]}

network:
  topology: {shape: complete, leader: all, always_within_m: 25}
  links:                        # beyond 25 m, each is on for 6 s in 8
    f2->f1: {duty: {period_s: 8, on_s: 6, offset_s: 0}}
    f3->f1: {duty: {period_s: 8, on_s: 6, offset_s: 1.2}}
    f4->f1: {duty: {period_s: 8, on_s: 6, offset_s: -3.5}}
    f1->f2: {duty: {period_s: 8, on_s: 6, offset_s: 4.8}}
    f3->f2: {duty: {period_s: 8, on_s: 6, offset_s: -2.6}}
    f4->f2: {duty: {period_s: 8, on_s: 6, offset_s: -1.6}}
    f1->f3: {duty: {period_s: 8, on_s: 6, offset_s: -4.5}}
    f2->f3: {duty: {period_s: 8, on_s: 6, offset_s: 5.2}}
    f4->f3: {duty: {period_s: 8, on_s: 6, offset_s: -1}}
    f1->f4: {duty: {period_s: 8, on_s: 6, offset_s: -5.5}}
    f2->f4: {duty: {period_s: 8, on_s: 6, offset_s: 2.2}}
    f3->f4: {duty: {period_s: 8, on_s: 6, offset_s: -2.4}}

require:
  min_separation_m: 12          # each craft is a sphere of radius 6 m
  settled: {within_m: 1, by_s: 200}
  steady_error: {within_m: 0.01, from_s: 300}
  attitude_error: {within_deg: 0.01, from_s: 300}

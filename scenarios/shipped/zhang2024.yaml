# Zhang 2024: five followers take up a pentagon within a predefined time, with a disturbance observer.
# The example of Zhang, Bao, Hou, Ju and Gao (Sensors, 2024), on perfect links. With no thrust limit it asks for 21 g.
format: 1
tick_s: 0.02
duration_s: 300

orbit: {semi_major_axis_km: 6878.173}

every_follower:
  mass_kg: 100                  # the paper works in accelerations, so any mass flies alike
  observer: {name: fixed-time}
  law: {name: predefined-time}
  disturbance_m_s2:
    - 0.2 * sin(9.918e-4 * t + i * pi / 3)
    - 0.2 * sin(3 * 9.918e-4 * t + i * pi / 6)
    - 0.2 * sin(2 * 9.918e-4 * t + i * pi)

followers:
  f1: {position_m: [300, 0, 520], velocity_m_s: [0.1, 0.2, 0], slot_m: [162, -235, 280]}
  f2: {position_m: [93, -571, 161], velocity_m_s: [-0.1, 0, 0.2], slot_m: [-62, -380, -107]}
  f3: {position_m: [-243, -353, -420], velocity_m_s: [-0.1, 0.2, 0.1], slot_m: [-200, 0, -346]}
  f4: {position_m: [-243, 353, -420], velocity_m_s: [-0.2, -0.2, 0.1], slot_m: [-62, 380, -107]}
  f5: {position_m: [93, 571, 161], velocity_m_s: [0.1, 0, 0.1], slot_m: [162, 235, 280]}

network:
  topology:
    edges: [leader->f1, f1->f2, f2->f3, f1->f4, f3->f4, f2->f5, f4->f5]

require:
  settled: {within_m: 0.1, by_s: 150}     # the law's own deadline
  steady_error: {within_m: 0.001, from_s: 200}
  min_separation_m: 300
  max_delta_v_m_s: 250

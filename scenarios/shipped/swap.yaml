# Six craft on a circle change places through its centre, and a safety filter keeps them 15 m apart.
#   With no filter:          --set every_follower.safety=null
#   The age-blind baseline:  --set every_follower.safety.name=barrier
#   Late links:              --set network.every_link.delay_s=20 --set duration_s=1100 --set require.settled.by_s=1100
format: 1
tick_s: 1
duration_s: 500
orbit: {semi_major_axis_km: 7000}

every_follower:
  mass_kg: 50
  law: {name: slot-pd, kp_per_s2: 9e-4, kd_per_s: 0.054}
  safety: {name: walls, separation_m: 15}
  actuators: {max_force_n: 5}
  sensors:
    position_sigma_m: 0.02
    velocity_sigma_m_s: 0.001
    position_bias_m: [0.2 * cos(2 * i), 0.2 * sin(2 * i), 0]
  disturbance_m_s2:
    - 5e-4 * sin(0.02 * t + i)
    - 5e-4 * cos(0.03 * t + 2 * i)
    - 5e-4 * sin(0.01 * t + 3 * i)

followers:
  f1: {position_m: [100, 0, 0], slot_m: [-100, 0, 0]}
  f2: {position_m: [50, 86.6, 0], slot_m: [-50, -86.6, 0]}
  f3: {position_m: [-50, 86.6, 0], slot_m: [50, -86.6, 0]}
  f4: {position_m: [-100, 0, 0], slot_m: [100, 0, 0]}
  f5: {position_m: [-50, -86.6, 0], slot_m: [50, 86.6, 0]}
  f6: {position_m: [50, -86.6, 0], slot_m: [-50, 86.6, 0]}

network:
  topology: {shape: complete, leader: all}

require:
  min_separation_m: 15
  settled: {within_m: 2, by_s: 500}

record: {every_s: 1}

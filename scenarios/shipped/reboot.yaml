# The computer of a follower that others depend on crashes, and comes back ten seconds later with its state lost.
format: 1
seed: 1
tick_s: 0.05
duration_s: 150
orbit: {semi_major_axis_km: 6878.173}

formation: {count: 4, shape: projected-circular, radius_m: 300, scatter_m: 30}

every_follower:
  mass_kg: 100
  observer: {name: fixed-time}
  law: {name: predefined-time}
  sensors: {position_sigma_m: 0.01, velocity_sigma_m_s: 1e-3}
  disturbance_m_s2: [0.01 * sin(i), 0.01 * cos(i), 0.005]

network:
  topology: {edges: [leader->f1, f1->f2, f2->f3, f2->f4]}
  every_link: {delay_s: 0.2, loss: 0.05}

events:
  - {at_s: 20, crash: f2, restart_after_s: 10}   # the craft coasts meanwhile

require:
  settled: {within_m: 0.1, by_s: 100}

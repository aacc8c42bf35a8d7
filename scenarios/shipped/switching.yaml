# A graph that is never connected at any instant, but is over every 6 s, and still converges.
format: 1
seed: 1
tick_s: 0.05
duration_s: 200
orbit: {semi_major_axis_km: 6878.173}

formation: {count: 5, shape: circle, radius_m: 100, scatter_m: 20}

every_follower:
  mass_kg: 100
  law: {name: predefined-time, silence_s: 0.5}
  sensors: {position_sigma_m: 0.01, velocity_sigma_m_s: 1e-3}

network:
  topology:
    schedule:                   # each stage leaves somebody with no path from the leader
      - {from_s: 0, edges: [leader->f1, f3->f4]}
      - {from_s: 2, edges: [f1->f2, f4->f5]}
      - {from_s: 4, edges: [f2->f3, f1->f5]}
    repeat_s: 6
  every_link: {delay_s: 0.1}

require:
  settled: {within_m: 0.1, by_s: 150}

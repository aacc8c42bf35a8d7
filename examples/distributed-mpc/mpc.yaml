# Four followers in a line of late, lossy links. Only f1 sees the leader, and the others follow the plans that they hear.
tick_s: 1
duration_s: 150
orbit: {semi_major_axis_km: 7000}
formation: {count: 4, shape: circle, radius_m: 50, scatter_m: 5}
every_follower:
  mass_kg: 20
  law: {name: dmpc.law:Mpc, max_force_n: 1}
network:
  topology: {shape: line, directed: true}
  every_link: {delay_s: 2, loss: 0.1}
require:
  settled: {within_m: 0.05, by_s: 120}
  min_separation_m: 40

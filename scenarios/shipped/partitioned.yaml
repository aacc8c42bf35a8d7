# Three computers in each follower: navigation at 5 Hz, control at 20 Hz and a radio, with 30 ms of bus between them.
format: 1
seed: 1
tick_s: 0.01
duration_s: 60
orbit: {semi_major_axis_km: 6878.173}

formation: {count: 3, shape: circle, radius_m: 50, scatter_m: 3}

every_follower:
  mass_kg: 20
  sensors: {position_sigma_m: 0.02, velocity_sigma_m_s: 2e-3, period_s: 0.2}
  actuators: {max_force_n: 10}
  navigation: {name: kalman, position_sigma_m: 0.02, velocity_sigma_m_s: 2e-3, acceleration_noise_m_s2_rthz: 0.01}
  law: {name: pd}
  partitions:                   # each runs its tasks in the order written
    nav:
      period_s: 0.2
      tasks:
        navigation: {execution_s: 0.018}
    control:
      period_s: 0.05
      stale_after_s: 1          # coast if the navigation falls silent
      watchdog_cycles: 10
      reboot_s: 2
      tasks:
        guidance: {execution_s: 0.002}
        law: {execution_s: 0.007}
    comms:
      period_s: 0.1
      tasks:
        radio: {execution_s: 0.005}
  onboard_bus: {delay_s: 0.03, rate_bit_s: 1e6}

network:
  topology: {edges: [leader->f1, f1->f2, f1->f3, f2<->f3]}
  every_link: {delay_s: 0.1, loss: 0.05}

require:
  settled: {within_m: 0.1, by_s: 45}

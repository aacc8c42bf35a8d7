# Six 12 kg CubeSats gather on a 500 m circle and hold it for three orbits, on millinewtons and noisy GNSS fixes.
# Sun-synchronous at 500 km, with J2 and drag. The virtual leader feels no drag, so they make up all of theirs.
format: 1
seed: 1
tick_s: 1
duration_s: 17000

orbit: {semi_major_axis_km: 6878, eccentricity: 0.001, inclination_deg: 97.4}
plant: {model: inertial, j2: true, drag: true}

formation:                      # the scatter is what the approach has left over
  {count: 6, shape: projected-circular, radius_m: 500, scatter_m: 20, scatter_m_s: 0.01}

every_follower:
  mass_kg: 12
  sensors:                      # a GNSS receiver: white noise, and an error that wanders with the satellites in view
    position_sigma_m: 1.5
    velocity_sigma_m_s: 0.02
    position_bias_m: [0.5 * sin(t / 900 + i), 0.3 * sin(t / 1100 + 2 * i), 0.3 * sin(t / 1300 + 3 * i)]
  actuators:                    # cold gas: 2 mN, pulses of 10 ms or more, and 0.5 kg of propellant for about 19 m/s
    {max_force_n: 0.002, min_impulse_n_s: 2e-5, isp_s: 45, dry_mass_kg: 11.5}
  navigation: {name: kalman, position_sigma_m: 1.5, velocity_sigma_m_s: 0.02, acceleration_noise_m_s2_rthz: 1e-5}
  law: {name: pd, kp_per_s2: 6e-6, kd_per_s: 6e-3, silence_s: 120}

followers:                      # each shows the air another face
  f1: {ballistic_coefficient_kg_m2: 60}
  f2: {ballistic_coefficient_kg_m2: 110}
  f3: {ballistic_coefficient_kg_m2: 75}
  f4: {ballistic_coefficient_kg_m2: 135}
  f5: {ballistic_coefficient_kg_m2: 90}
  f6: {ballistic_coefficient_kg_m2: 65, sensors: {outages_s: [[9000, 9300]]}}

network:
  topology: {shape: ring, leader: [f1, f3, f5]}   # the others steer by their two neighbours alone
  every_link:                   # UHF radios: a packet every 10 s, and fades of a minute as the antennas turn
    send_period_s: 10
    rate_bit_s: 9600
    delay_s: 0.2
    jitter: {distribution: uniform, max_s: 1}
    loss: 0.05
    bursts: {mean_length_s: 60, mean_gap_s: 1200}

require:
  settled: {within_m: 5, by_s: 5700}   # one orbit
  min_separation_m: 200
  max_delta_v_m_s: 0.5

record: {every_s: 10}

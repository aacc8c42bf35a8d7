# A chain of slow radios that lose their messages in bursts, with jitter on every link.
format: 1
seed: 1
tick_s: 0.05
duration_s: 150
orbit: {semi_major_axis_km: 6878.173}

formation: {count: 5, shape: in-train, spacing_m: 200, scatter_m: 20}   # the count is the one edit from 5 to 50

every_follower:
  mass_kg: 100
  law: {name: predefined-time}
  sensors: {position_sigma_m: 0.01, velocity_sigma_m_s: 1e-3}

network:
  topology: {shape: line, directed: true}       # f1 sees the leader, and each of the rest hears the one before
  every_link:
    delay_s: 0.1
    jitter: {distribution: log-normal, median_s: 0.05, log_sigma: 0.8}
    bursts: {mean_length_s: 3, mean_gap_s: 9}   # a quarter of the time, everything is lost
    loss: 0.02                                  # between bursts
    rate_bit_s: 9600
    send_period_s: 0.2

require:
  settled: {within_m: 0.1, by_s: 100}

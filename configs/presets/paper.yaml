# The paper's models and numbers, on an ideal simulated bench.
extends: am2224

motor:
  model: paper

stage:
  microsteps: 32
  max_speed_rad_s: 552
  friction_nm: 0
  settle_s: 0
  backlash_mm: 0
  switch_hysteresis_mm: 0

link:
  block_s: 0.05

devices:
  motor_meter: {profile: scpi, resource: sim, aperture_s: 0.001}
  rf_meter: {profile: scpi, resource: sim, aperture_s: 0.001}

sim:
  ideal: true
  motor_scatter: 0
  backlash_mm: 0
  idle_power_w: 0
  supply_noise: 0
  rf_noise_db: 0
  block_correlation: 0

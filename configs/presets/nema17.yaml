# A common NEMA 17 motor on a 12 V chopper drive, turning an 8 mm lead screw. Simulated.
# The first block of values is the 17HS16-2004S1's nameplate; all others are assumed.
extends: am2224

motor:
  rotor_teeth: 50
  step_angle_deg: 1.8
  holding_torque_nm: 0.45
  rated_current_a: 2
  resistance_ohm: 1.3
  inductance_mh: 2.6

  voltage_v: 12
  current_limit_a: 1.5
  rotor_inertia_g_cm2: 68
  drag_nm_s: 0.0001
  hysteresis_loss_nm: 0.004
  eddy_loss_nm_s: 0.00005

stage:
  lead_mm: 8
  microsteps: 8
  carriage_mass_g: 300
  friction_nm: 0.04
  settle_s: 0.02
  homing_speed_rad_s: 12

link:
  block_s: 10

sim:
  backlash_mm: 0.05
  idle_power_w: 0.25
  motor: {heating_k_per_w: 8}

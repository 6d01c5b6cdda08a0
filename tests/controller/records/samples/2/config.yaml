# A mastage config. Set `devices`, then the nameplate under `motor`, the mechanics under `stage`
# and the carrier under `link`. Try it with `mastage check -c FILE`.
# A key that you delete takes its default. "Assumed" marks a default that is only a guess.

motor:
  model: physical               # or paper: ω is the shaft speed, power is ω·M(ω), no ramps
  rotor_teeth: 50               # 50 for a 1.8° motor
  step_angle_deg: 1.8           # of a full step
  flux_wb: null                 # or give the next two, from a datasheet
  holding_torque_nm: 0.45       # with both phases on
  rated_current_a: 2            # of one phase
  resistance_ohm: 1.3           # of one winding
  inductance_mh: 2.6            # of one winding
  voltage_v: 12                 # amplitude of a sine across a winding; or give the next one
  supply_v: null                # the DC supply of a chopper driver, such as an A4988 or a TMC2209
  current_limit_a: 1.5          # peak, as set on a chopper driver
  rotor_inertia_g_cm2: 68       # assumed
  drag_nm_s: 0.0001             # torque lost inside the motor, per rad/s
  hysteresis_loss_nm: 0.004     # iron loss, in W per rad/s
  eddy_loss_nm_s: 5e-05         # iron loss, in W per (rad/s)²

stage:
  travel_mm: 120                # from position 0 to the far end
  start_mm: null                # where the first block starts; null is the middle
  pulley_radius_mm: null        # or give the next one
  lead_mm: 8                    # a screw's advance per turn
  microsteps: 8                 # as set on the driver
  max_speed_rad_s: auto         # from calibration; a number is a ceiling on it
  carriage_mass_g: 300          # assumed
  friction_nm: 0.04             # assumed
  torque_share: 0.7             # assumed: the part of the pull-out torque that ramps may use
  settle_s: 0.02                # assumed; or auto: until the motor has stopped ringing
  hold: false                   # keep the motor on while transmitting
  backlash_mm: auto             # from calibration, or a number
  home_offset_mm: 2             # from the home switch to position 0
  homing_speed_rad_s: 12        # at most; lowered to what the nameplate can start without a ramp
  switch_hysteresis_mm: 0.02    # assumed; null if unknown, and backlash is then not measured
  switch_repeatability_mm: 0.05 # assumed; a smaller drift does not count as lost steps

link:
  frequency_ghz: null           # of the carrier; or give the next one
  wavelength_mm: 60             # 60 mm is 5 GHz
  block_s: 10                   # the time for one move and the transmission after it
  noise_dbm: -80                # at the receiver whose data rate is counted
  static_power_dbm: 30          # drawn by the transmitter whatever it sends
  max_power_dbm: 46             # the most that may be sent
  probe_power_dbm: 10           # sent while scanning
  paths: 4                      # of a simulated channel
  distance_m: 30                # between the antennas
  path_loss_exponent: 2.8       # of a simulated channel
  min_path_loss_db: auto        # guards the RF sensor; auto is free space less 10 dB

scan:
  points: auto                  # or all, or a number
  method: auto                  # or stroke, which reads on the move; or stops

calibration:
  file: null                    # a saved calibration.yaml, to use in place of calibrating
  torque_table: null            # a datasheet or dynamometer table, fitted along with the sweep
  idle_power_w: null            # measured; give it if the controller cannot switch the motor off
  speeds: 16                    # in the sweep
  readings: 4                   # at each speed
  speed_margin: 0.1             # v_max lies this share below the stall speed

recovery:
  attempts: 3                   # after a fault, for each calibration or block
  wait_s: 1                     # before the first attempt; doubles for each further one

devices:
  # driver: mastage, grbl or tic. port: sim, COM3, /dev/ttyACM0 or a pyserial URL.
  stage: {driver: mastage, port: sim}
  # resource: sim, or a VISA name that `mastage devices` lists. On the motor's supply; or null.
  motor_meter: {profile: keysight-n6705, resource: sim}
  # gain_db is the gain in front of the sensor: 0 without an amplifier.
  rf_meter: {profile: keysight-u2000, resource: sim, gain_db: 40}
  # Or null, if you set your own source by hand.
  transmitter: {profile: keysight-mxg, resource: sim}
  # A network analyser takes the place of the last two: {profile: keysight-pna, resource: sim}
  vna: null
  level_offset_db: null         # added to every gain, to correct an uncalibrated level

sim:
  seed: 0                       # of the motor, the channel and all noise
  realtime: false               # pace the virtual clock by the wall clock
  speedup: 1                    # simulated seconds per real second, when paced
  ideal: false                  # no delay on the wires, no noise, no floor, no stalls on ramps
  firmware: false               # run the real firmware on simavr, in place of its Python twin
  dynamics: false               # integrate the motor in time; needs the extra `dynamics`
  warm_k: 0                     # how much warmer than their nameplate the windings start
  motor: {heating_k_per_w: 8}   # the true motor; keys as under `motor`
  motor_scatter: 0.1            # how far flux, resistance and inductance lie off the nameplate
  friction_nm: null             # null: as under `stage`
  carriage_mass_g: null         # the same
  backlash_mm: 0.05             # the true one
  overtravel_mm: 3              # from each switch to its hard stop
  idle_power_w: 0.25            # the driver's draw with the motor off
  supply_noise: 0.01            # share of each reading
  rf_noise_db: 0.05             # of each reading
  block_correlation: 0.9        # of the path amplitudes, from one block to the next
  scan_file: null               # replay a measured scan as the channel
  recording: null               # replay a table of block, position and gain as a changing channel
  instruments: {motor_meter: {model: null, left: [], terminator: "\n", max_dbm: 30}, rf_meter: {model: null, left: [], terminator: "\n", max_dbm: 30}, transmitter: {model: null, left: [], terminator: "\n", max_dbm: 30}, vna: {model: null, left: [], terminator: "\n", max_dbm: 30}} # by role: another model, or commands that an earlier user left
  faults: []                    # to rehearse

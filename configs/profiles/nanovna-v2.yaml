# NanoVNA V2 (S-A-A-2), Plus and Plus4. `resource` is its serial port.
vna:
  protocol: nanovna
  min_frequency_hz: 50e3
  max_frequency_hz: 4.4e9
  level_dbm: -10
  max_input_dbm: -5
  noise_dbm_hz: -100
  point_s: 0.005
  delay_s: 0.006

# LiteVNA 62 or 64. `resource` is its serial port.
vna:
  protocol: nanovna
  min_frequency_hz: 50e3
  max_frequency_hz: 6.3e9
  level_dbm: -10
  max_input_dbm: -5
  noise_dbm_hz: -105
  point_s: 0.002
  delay_s: 0.003

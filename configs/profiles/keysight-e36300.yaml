# Keysight E36300 series supply. Its outputs are left as they are.
motor_meter:
  models: [E363]
  channels: 3
  unit: A
  read: MEAS:CURR? (@{channel})
  read_voltage: MEAS:VOLT? (@{channel})
  aperture_s: 0.1               # assumed; it cannot be set
  apertures_s: [0.1]

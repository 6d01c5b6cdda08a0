# Keysight N6705 DC power analyzer, as the motor's supply. Its outputs are left as they are.
motor_meter:
  models: [N6705]
  channels: 4
  setup:
    - SENS:SWE:TINT 20.48E-6,(@{channel})
    - SENS:SWE:POIN {count},(@{channel})
    - SENS:SWE:OFFS:POIN 0,(@{channel})
    - SENS:WIND RECT,(@{channel})
  # MEAS:POW? works only on modules that sample voltage and current together.
  unit: A
  read: MEAS:CURR? (@{channel})
  fetch: FETC:CURR? (@{channel})
  read_voltage: MEAS:VOLT? (@{channel})
  fetch_voltage: FETC:VOLT? (@{channel})
  aperture_s: 0.02
  aperture_step_s: 20.48e-6
  max_count: 65536

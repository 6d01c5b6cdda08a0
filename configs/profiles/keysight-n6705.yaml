# Keysight N6705 DC power analyzer, as the motor's supply. Its outputs are left as they are.
motor_meter:
  models: [N6705]
  channels: 4
  setup:
    - try ABOR:ACQ (@{channel})
    - try SENS:CURR:RANG MAX,(@{channel})
    - try SENS:VOLT:RANG MAX,(@{channel})
    - try SENS:FUNC:VOLT:INP MAIN,(@{channel})  # not an N6781A's auxiliary input
    - try SENS:SWE:TINT:RES RES20               # or every interval is rounded to 40.96 us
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
  digitiser:
    abort: ABOR:ACQ (@{channel})
    # A millisecond is enough for the voltage, which is regulated.
    read_voltage: SENS:SWE:TINT 20.48E-6,(@{channel});POIN 50,(@{channel});:MEAS:VOLT? (@{channel})
    fetch_voltage: FETC:VOLT? (@{channel})
    arm:
      - FORM ASC
      - SENS:FUNC:VOLT OFF,(@{channel})  # most modules cannot sample both
      - SENS:FUNC:CURR ON,(@{channel})
      - SENS:SWE:TINT {interval_s},(@{channel})
      - SENS:SWE:POIN {points},(@{channel})
      - TRIG:ACQ:SOUR BUS,(@{channel})
      - INIT:ACQ (@{channel})
    status: STAT:OPER:COND? (@{channel})
    ready_bit: 3
    trigger: TRIG:ACQ (@{channel})       # *TRG would also start a transient that someone left armed
    fetch: FETC:ARR:CURR? (@{channel})
    fetch_mean: FETC:CURR? (@{channel})
    interval_step_s: 20.48e-6

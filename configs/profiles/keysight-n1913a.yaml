# Keysight N1913A or N1914A power meter, channel A, with the limits of an E9300A sensor.
# For another sensor, extend this profile and give its four limits.
rf_meter:
  models: [N1913, N1914]
  min_frequency_hz: 10e6
  max_frequency_hz: 18e9
  floor_dbm: -60
  max_input_dbm: 20
  setup:
    - INIT:CONT OFF             # READ? is refused in free run
    - TRIG:SOUR IMM
    - SENS:MRAT NORM
    - TRIG:DEL:AUTO ON          # or a reading mixes in power from before the move
    - SENS:FREQ {frequency_hz}
    - SENS:CORR:GAIN2:STAT OFF  # gains belong in the config
    - SENS:AVER:STAT ON
    - SENS:AVER:COUN:AUTO OFF   # or a weak signal takes many seconds
    - SENS:AVER:COUN {count}
    - FORM ASC
    - UNIT:POW W
  unit: W
  read: READ?
  fetch: FETC?
  aperture_s: 0.05
  aperture_step_s: 0.05
  delay_s: 0.02
  zero: CAL:ZERO:AUTO ONCE;*OPC?
  zero_s: 30

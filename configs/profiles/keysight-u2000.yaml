# Keysight U2000 series USB power sensor, with the U2000A's limits.
rf_meter:
  models: [U200]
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
    - SENS:AVER:COUN:AUTO OFF
    - SENS:AVER:COUN {count}
    - FORM ASC
    - UNIT:POW W                # noise can be negative, which dBm cannot express
    - CAL:ZERO:TYPE INT
  unit: W
  read: READ?
  fetch: FETC?
  aperture_s: 0.04
  aperture_step_s: 0.04
  delay_s: 0.005
  zero: CAL:ZERO:AUTO ONCE;*OPC?
  zero_s: 30

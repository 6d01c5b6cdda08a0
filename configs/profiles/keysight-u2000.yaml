# Keysight U2000 series USB power sensor. The limits are the U2000A's, unless a variant differs.
rf_meter:
  models: [U200]
  min_frequency_hz: 10e6
  max_frequency_hz: 18e9
  floor_dbm: -60
  max_input_dbm: 20
  variants:
    - {models: [U2000A]}
    - {models: [U2001A], max_frequency_hz: 6e9}
    - {models: [U2002A], min_frequency_hz: 50e6, max_frequency_hz: 24e9}
    - {models: [U2004A], min_frequency_hz: 9e3, max_frequency_hz: 6e9}
    - {models: [U2000B], floor_dbm: -30, max_input_dbm: 44}
    - {models: [U2001B], floor_dbm: -30, max_input_dbm: 44, max_frequency_hz: 6e9}
    - {models: [U2000H], floor_dbm: -50, max_input_dbm: 30}
    - {models: [U2001H], floor_dbm: -50, max_input_dbm: 30, max_frequency_hz: 6e9}
    - {models: [U2002H], floor_dbm: -50, max_input_dbm: 30, min_frequency_hz: 50e6, max_frequency_hz: 24e9}
  setup:
    - INIT:CONT OFF                  # READ? is refused in free run
    - try ABOR
    - try SENS:DET:FUNC AVER         # the other mode measures within a time gate
    - TRIG:SOUR IMM
    - SENS:MRAT NORM                 # early, since leaving FAST brings old corrections back
    - try TRIG:COUN 1
    - TRIG:DEL:AUTO ON               # or a reading mixes in power from before the move
    - SENS:FREQ {frequency_hz}
    - SENS:CORR:GAIN2:STAT OFF       # gains belong in the config
    - try SENS:CORR:DCYC:STAT OFF
    - try SENS:CORR:CSET2:STAT OFF   # a table of offsets
    - try CALC:GAIN:STAT OFF
    - try CALC:REL:STAT OFF
    - try SENS:POW:AC:RANG:AUTO ON
    - SENS:AVER:STAT ON
    - SENS:AVER:COUN:AUTO OFF
    - SENS:AVER:COUN {count}
    - try SENS:AVER:SDET OFF         # or a step in power starts the average afresh
    - FORM ASC
    - UNIT:POW W                     # noise can be negative, which dBm cannot express
    - CAL:ZERO:TYPE INT
  unit: W
  read: READ?
  fetch: FETC?
  aperture_s: 0.04
  aperture_step_s: 0.04
  delay_s: 0.005
  zero: CAL:ZERO:AUTO ONCE;*OPC?
  zero_s: 30

# Keysight N1913A or N1914A power meter, channel A. The variants are its sensors.
rf_meter:
  models: [N1913, N1914]
  min_frequency_hz: 10e6
  max_frequency_hz: 18e9
  floor_dbm: -60
  max_input_dbm: 20
  model_query: SERV:SENS1:TYPE?
  variants:
    - {models: [E9300A]}
    - {models: [E9301A], max_frequency_hz: 6e9}
    - {models: [E9304A], min_frequency_hz: 9e3, max_frequency_hz: 6e9}
    - {models: [E9300B], floor_dbm: -30, max_input_dbm: 44}
    - {models: [E9301B], floor_dbm: -30, max_input_dbm: 44, max_frequency_hz: 6e9}
    - {models: [E9300H], floor_dbm: -50, max_input_dbm: 30}
    - {models: [E9301H], floor_dbm: -50, max_input_dbm: 30, max_frequency_hz: 6e9}
    - {models: [E4412A], floor_dbm: -70}
    - {models: [E4413A], floor_dbm: -70, min_frequency_hz: 50e6, max_frequency_hz: 26.5e9}
    - {models: [N8481A], floor_dbm: -35}
    - {models: [N8482A], floor_dbm: -35, min_frequency_hz: 100e3, max_frequency_hz: 6e9}
    - {models: [N8485A], floor_dbm: -35, max_frequency_hz: 26.5e9}
    - {models: [N8487A], floor_dbm: -35, min_frequency_hz: 50e6, max_frequency_hz: 50e9}
    - {models: [D], floor_dbm: -70, max_input_dbm: -20}  # an 848xD tells only its letter
  setup:
    - INIT:CONT OFF                  # READ? is refused in free run
    - try ABOR
    - TRIG:SOUR IMM
    - SENS:MRAT NORM                 # early, since leaving FAST brings old corrections back
    - try TRIG:COUN 1
    - TRIG:DEL:AUTO ON               # or a reading mixes in power from before the move
    - SENS:FREQ {frequency_hz}
    - SENS:CORR:GAIN2:STAT OFF       # gains belong in the config
    - try SENS:CORR:DCYC:STAT OFF
    - try SENS:CORR:CSET2:STAT OFF   # a table of offsets
    - try CALC:MATH "(SENS1)"        # not channel B, a ratio or a difference
    - try CALC:GAIN:STAT OFF
    - try CALC:REL:STAT OFF
    - try CALC:HOLD:STAT OFF
    - try SENS:POW:AC:RANG:AUTO ON
    - SENS:AVER:STAT ON
    - SENS:AVER:COUN:AUTO OFF        # or a weak signal takes many seconds
    - SENS:AVER:COUN {count}
    - try SENS:AVER:SDET OFF         # or a step in power starts the average afresh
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

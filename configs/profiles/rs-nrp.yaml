# Rohde & Schwarz NRP sensor that speaks SCPI itself, with the NRP18S's limits.
rf_meter:
  models: [NRP]
  min_frequency_hz: 10e6
  max_frequency_hz: 18e9
  floor_dbm: -70
  max_input_dbm: 23
  setup:
    - INIT:CONT OFF
    - TRIG:SOUR IMM
    - SENS:FUNC "POW:AVG"
    - SENS:FREQ {frequency_hz}
    - SENS:CORR:OFFS:STAT OFF   # gains belong in the config
    - SENS:POW:AVG:APER 0.005   # each count takes two of these
    - SENS:AVER:STAT ON
    - SENS:AVER:COUN:AUTO OFF
    - SENS:AVER:COUN {count}
    - SENS:AVER:TCON REP        # a moving average would keep power from before the move
    - FORM ASC
    - UNIT:POW W
  unit: W
  read: INIT:IMM;*WAI;:FETC?    # FETC? alone gives the last result
  fetch: FETC?
  first_of_list: true
  aperture_s: 0.02
  aperture_step_s: 0.01
  apertures_s: [0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28, 2.56, 5.12]
  zero: CAL:ZERO:AUTO ONCE;*OPC?
  zero_s: 20

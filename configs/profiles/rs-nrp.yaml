# Rohde & Schwarz NRP sensor that speaks SCPI itself. The limits are the NRP18S's, unless a variant differs.
rf_meter:
  models: [NRP]
  min_frequency_hz: 10e6
  max_frequency_hz: 18e9
  floor_dbm: -70
  max_input_dbm: 23
  model_setup: [try SENS:CORR:SPD:STAT OFF]  # the S-parameters of something in front of the sensor
  variants:
    - {models: [NRP18S, NRP18SN]}
    - {models: [NRP8S, NRP8SN], max_frequency_hz: 8e9}
    - {models: [NRP33S, NRP33SN, NRP33SN-V], max_frequency_hz: 33e9}
    - {models: [NRP40S, NRP40SN], max_input_dbm: 20, min_frequency_hz: 50e6, max_frequency_hz: 40e9}
    - {models: [NRP50S, NRP50SN], max_input_dbm: 20, min_frequency_hz: 50e6, max_frequency_hz: 50e9}
    - {models: [NRP6A, NRP6AN], min_frequency_hz: 8e3, max_frequency_hz: 6e9}
    - {models: [NRP18A, NRP18AN], min_frequency_hz: 8e3}
    - {models: [NRP18T, NRP18TN], floor_dbm: -35, max_input_dbm: 20, min_frequency_hz: 0}
    - {models: [NRP33T, NRP33TN], floor_dbm: -35, max_input_dbm: 20, min_frequency_hz: 0, max_frequency_hz: 33e9}
    - {models: [NRP40T, NRP40TN], floor_dbm: -35, max_input_dbm: 20, min_frequency_hz: 0, max_frequency_hz: 40e9}
    - {models: [NRP50T, NRP50TN], floor_dbm: -35, max_input_dbm: 20, min_frequency_hz: 0, max_frequency_hz: 50e9}
    - {models: [NRP67T, NRP67TN], floor_dbm: -35, max_input_dbm: 20, min_frequency_hz: 0, max_frequency_hz: 67e9}
    # These come with an attenuator, which their S-parameters allow for.
    - {models: [NRP18S-10], floor_dbm: -60, max_input_dbm: 33, model_setup: [try SENS:CORR:SPD:STAT ON]}
    - {models: [NRP18S-20], floor_dbm: -50, max_input_dbm: 42, model_setup: [try SENS:CORR:SPD:STAT ON]}
    - {models: [NRP18S-25], floor_dbm: -45, max_input_dbm: 45, model_setup: [try SENS:CORR:SPD:STAT ON]}
  setup:
    - INIT:CONT OFF
    - try ABOR                       # or INIT is ignored while an old one awaits its trigger
    - TRIG:SOUR IMM
    - try TRIG:COUN 1
    - try TRIG:DEL 0
    - try TRIG:HOLD 0
    - try TRIG:DEL:AUTO ON           # a thermal sensor needs time to settle
    - SENS:FUNC "POW:AVG"
    - SENS:FREQ {frequency_hz}
    - SENS:CORR:OFFS:STAT OFF        # gains belong in the config
    - try SENS:CORR:DCYC:STAT OFF
    - try SENS:SGAM:CORR:STAT OFF    # the mismatch of someone else's source
    - try SENS:RANG:AUTO ON
    - try SENS:POW:AVG:FAST OFF
    - try SENS:POW:AVG:BUFF:STAT OFF
    - SENS:POW:AVG:APER 0.005        # each count takes two of these
    - SENS:AVER:STAT ON
    - SENS:AVER:COUN:AUTO OFF
    - SENS:AVER:COUN {count}
    - SENS:AVER:TCON REP             # a moving average would keep power from before the move
    - try FORM ASC
    - try UNIT:POW W                 # a sensor without this setting always gives watts
  unit: W
  read: INIT:IMM;*WAI;:FETC?         # FETC? alone gives the last result
  fetch: FETC?
  first_of_list: true
  aperture_s: 0.02
  aperture_step_s: 0.01
  apertures_s: [0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28, 2.56, 5.12]
  zero: CAL:ZERO:AUTO ONCE;*WAI;:SENS:FREQ?  # any query serves, and NRP-Z sensors may lack *OPC?
  zero_s: 20
  zero_error: SYST:SERR?

# Rohde & Schwarz FSV or FSVA spectrum analyser in zero span.
rf_meter:
  models: [FSV]
  min_frequency_hz: 10e6
  max_frequency_hz: 44e9
  max_input_dbm: 5                   # the attenuation and the reference level follow from this
  floor_dbm: -75                     # at that attenuation, and the bandwidth below
  variants:
    - {models: [FSV-3], max_frequency_hz: 3.6e9}
    - {models: [FSV*-4, FSV*3004], max_frequency_hz: 4e9}
    - {models: [FSV*-7], max_frequency_hz: 7e9}
    - {models: [FSV*3007], max_frequency_hz: 7.5e9}
    - {models: [FSV*-13, FSV*3013], max_frequency_hz: 13.6e9}
    - {models: [FSV*-30, FSV*3030], max_frequency_hz: 30e9}
    - {models: [FSV*-40], max_frequency_hz: 40e9}
    - {models: [FSV*3044]}
  setup:
    - INST:SEL SAN
    - INIT:CONT OFF
    - try ABOR
    - try FREQ:OFFS 0
    - FREQ:SPAN 0
    - FREQ:CENT {frequency_hz}
    - CALC:UNIT:POW DBM
    - try DISP:TRAC:Y:RLEV:OFFS 0    # gains belong in the config
    - try CORR:TRAN:STAT OFF
    - try CALC:MATH:STAT OFF
    - try INP:IMP 50
    - try INP:GAIN:STAT OFF
    - INP:ATT {attenuation_db}
    - DISP:TRAC:Y:RLEV {reference_dbm}
    - BAND:RES 100e3                 # wide enough for two references that are not locked
    - BAND:VID 1e6
    - DISP:TRAC:MODE WRIT
    - DET RMS
    - try SWE:EGAT OFF
    - TRIG:SOUR IMM
    - SWE:COUN 1
    - SWE:POIN 101
    - SWE:TIME {aperture_s}
    - FORM ASC
  start: INIT:IMM
  read: TRAC:DATA? TRACE1
  fetch: TRAC:DATA? TRACE1
  trace: true
  aperture_s: 0.01
  aperture_step_s: 0.001
  max_count: 60000

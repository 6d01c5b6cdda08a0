# Rigol DSA800 spectrum analyser in zero span. Its tracking generator is left as it is.
rf_meter:
  models: [DSA8]
  min_frequency_hz: 100e3
  max_frequency_hz: 7.5e9
  max_input_dbm: 5                   # the attenuation and the reference level follow from this
  floor_dbm: -65                     # at that attenuation, and the bandwidth below
  variants:
    - {models: [DSA815*], floor_dbm: -45, max_frequency_hz: 1.5e9}
    - {models: [DSA832*], max_frequency_hz: 3.2e9}
    - {models: [DSA875*]}
  setup:
    - try :CONF:SAN
    - :INIT:CONT OFF
    - try :FREQ:OFFS 0
    - :FREQ:SPAN 0
    - :FREQ:CENT {frequency_hz}
    - :UNIT:POW DBM
    - try :DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS 0  # gains belong in the config
    - try :CORR:CSET:ALL:STAT OFF
    - try :CALC:NTD OFF              # normalising, on models with a tracking generator
    - try :INP:IMP 50
    - try :POW:GAIN OFF
    - :POW:ATT {attenuation_db}
    - :DISP:WIN:TRAC:Y:SCAL:RLEV {reference_dbm}
    - :BAND:RES 100000               # wide enough for two references that are not locked
    - :BAND:VID 1000000
    - :TRAC1:MODE WRIT
    - :DET RMS
    - :TRIG:SEQ:SOUR IMM
    - try :SWE:COUN 1
    - :SWE:TIME {aperture_s}
    - :FORM:TRAC:DATA ASC
  start: :INIT:IMM
  read: :TRAC:DATA? TRACE1
  fetch: :TRAC:DATA? TRACE1
  trace: true
  aperture_s: 0.02
  aperture_step_s: 0.001
  max_count: 60000

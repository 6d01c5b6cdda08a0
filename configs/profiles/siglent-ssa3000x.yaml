# Siglent SSA3000X spectrum analyser in zero span. Its tracking generator is left as it is.
rf_meter:
  models: [SSA30]
  error_query: "*ESR?"               # it has no error queue, so what matters most is read back
  min_frequency_hz: 100e3
  max_frequency_hz: 7.5e9
  max_input_dbm: 5                   # the attenuation and the reference level follow from this
  floor_dbm: -65                     # at that attenuation, and the bandwidth below
  variants:
    - {models: [SSA3015X*], max_frequency_hz: 1.5e9}
    - {models: [SSA3021X*], max_frequency_hz: 2.1e9}
    - {models: [SSA3032X*], max_frequency_hz: 3.2e9}
    - {models: [SSA3050X*], max_frequency_hz: 5e9}
    - {models: [SSA3075X*]}
  setup:
    - try :INST:SEL SA
    - :INIT:CONT OFF
    - try :FREQ:OFFS 0
    - :FREQ:SPAN:ZERO
    - :FREQ:CENT {frequency_hz}
    - :UNIT:POW DBM
    - try :DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS 0  # gains belong in the config
    - try :CORR:CSET:ALL:STAT OFF
    - try :CALC:NTD OFF              # normalising
    - try :CORR:IMP OHM50
    - try :POW:GAIN OFF
    - :POW:ATT {attenuation_db}
    - :DISP:WIND:TRAC:Y:RLEV {reference_dbm}      # after the attenuation, which moves it
    - :BWID 100000                   # wide enough for two references that are not locked
    - :BWID:VID 1000000
    - :TRAC1:MODE WRIT
    - :AVER:TYPE POW
    - :DET:TRAC1 AVER
    - :TRIG:SOUR IMM
    - :SWE:COUN 1
    - :SWE:TIME {aperture_s}
    - :FORM ASC
    - expect :FREQ:SPAN? = 0
    - expect :FREQ:CENT? = {frequency_hz}
    - expect :POW:ATT? = {attenuation_db}
    - expect :DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS? = 0
  start: :INIT:IMM
  read: :TRAC:DATA? 1
  fetch: :TRAC:DATA? 1
  trace: true
  aperture_s: 0.02
  aperture_step_s: 0.001
  max_count: 60000

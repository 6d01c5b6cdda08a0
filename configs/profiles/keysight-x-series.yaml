# Keysight X-series signal analyser (CXA, EXA, MXA, PXA, UXA) in zero span.
# Its top frequency is an option, so it is read back rather than listed.
rf_meter:
  models: [N9000, N9010, N9020, N9021, N9030, N9032, N9040]
  min_frequency_hz: 10e6
  max_frequency_hz: 50e9
  max_input_dbm: 5                   # the attenuation and the reference level follow from this
  floor_dbm: -75                     # at that attenuation, and the bandwidth below
  setup:
    - INST:SEL SA
    - CONF:SAN                       # also presets the measurement's traces, gate and averaging
    - INIT:CONT OFF
    - try FEED RF                    # not the calibrator
    - try FREQ:OFFS 0
    - FREQ:SPAN 0
    - FREQ:CENT {frequency_hz}
    - expect FREQ:CENT? = {frequency_hz}
    - UNIT:POW DBM
    - try DISP:WIND:TRAC:Y:RLEV:OFFS 0  # gains belong in the config
    - try CORR:SA:GAIN 0
    - try CORR:CSET:ALL OFF
    - try CORR:IMP 50
    - try POW:GAIN OFF
    - POW:ATT {attenuation_db}
    - DISP:WIND:TRAC:Y:RLEV {reference_dbm}
    - BAND:RES 100e3                 # wide enough for two references that are not locked
    - BAND:VID 1e6
    - AVER:TYPE RMS
    - DET:TRAC AVER
    - TRAC:TYPE WRIT
    - try TRAC:UPD ON
    - try SWE:EGAT OFF
    - TRIG:SOUR IMM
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

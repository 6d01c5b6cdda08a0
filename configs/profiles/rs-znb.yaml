# R&S ZNB. The ranges are the family's widest; the analyser is asked for its own.
vna:
  models: [ZNB]
  min_frequency_hz: 9e3
  max_frequency_hz: 43.5e9
  min_dbm: -30
  max_dbm: 10
  max_input_dbm: 10
  noise_dbm_hz: -132
  delay_s: 0.005
  setup:
    - "*RST;:OUTP1 OFF"         # a reset switches RF on
    - INIT1:CONT OFF
    - CALC1:PAR:MEAS 'Trc1','S21'
    - CALC1:PAR:SEL 'Trc1'
    - SENS1:SWE:TYPE POIN       # `CW` would be its time sweep
    - FORM ASC
  set_frequency: SENS1:FREQ:CW {frequency_hz}
  get_frequency: SENS1:FREQ:CW?
  set_level: SOUR1:POW {level_dbm}
  get_level: SOUR1:POW?
  get_frequency_range: ["SYST:FREQ? MIN", "SYST:FREQ? MAX"]
  get_level_range: ["SOUR1:POW? MIN", "SOUR1:POW? MAX"]
  rf_on: OUTP1 ON
  rf_off: OUTP1 OFF
  get_output: OUTP1?
  set_bandwidth: SENS1:BAND {bandwidth_hz}
  max_bandwidth_hz: 1e6
  set_points: SENS1:SWE:POIN {points}
  start: INIT1:IMM
  fetch: CALC1:DATA? SDAT
  trigger:
    enable: [TRIG1:SOUR EXT, TRIG1:SLOP POS, TRIG1:LINK 'POIN']
    disable: [TRIG1:SOUR IMM]
    get_state: CALC1:DATA:NSW:COUN?
    finished_state: "1"

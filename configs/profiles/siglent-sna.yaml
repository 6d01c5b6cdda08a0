# Siglent SNA5000A.
vna:
  models: [SNA5]
  min_frequency_hz: 9e3
  max_frequency_hz: 26.5e9
  min_dbm: -55
  max_dbm: 10
  max_input_dbm: 10
  noise_dbm_hz: -125
  delay_s: 0.02
  setup:
    - "*RST;:OUTP OFF"          # a reset switches RF on
    - TRIG:SOUR BUS
    - INIT1:CONT ON
    - CALC1:PAR1:DEF S21
    - SENS1:SWE:TYPE CW
  set_frequency: SENS1:FREQ:CW {frequency_hz}
  get_frequency: SENS1:FREQ:CW?
  set_level: SOUR1:POW {level_dbm}
  get_level: SOUR1:POW?
  get_frequency_range: ["SERV:SWE:FREQ:MIN?", "SERV:SWE:FREQ:MAX?"]
  rf_on: OUTP ON
  rf_off: OUTP OFF
  get_output: OUTP?
  set_bandwidth: SENS1:BWID {bandwidth_hz}
  max_bandwidth_hz: 3e6
  set_points: SENS1:SWE:POIN {points}
  min_points: 2
  start: TRIG:SING
  fetch: SENS1:DATA:CORR? S21

# Keysight ENA E5080A or E5080B. The older E5071C has other commands.
vna:
  models: [E5080]
  min_frequency_hz: 9e3
  max_frequency_hz: 53e9
  min_dbm: -60
  max_dbm: 10
  max_input_dbm: 10
  noise_dbm_hz: -135
  delay_s: 0.005
  setup:
    - SYST:FPR;:OUTP OFF        # a preset without traces; it switches RF on
    - FORM ASC,0                # which a preset leaves as it was
    - DISP:WIND1:STAT ON
    - CALC1:MEAS1:DEF 'S21'
    - DISP:MEAS1:FEED 1
    - SENS1:SWE:MODE HOLD
    - SENS1:SWE:TYPE CW
  set_frequency: SENS1:FREQ:CW {frequency_hz}
  get_frequency: SENS1:FREQ:CW?
  set_level: SOUR1:POW1 {level_dbm}
  get_level: SOUR1:POW1?
  get_frequency_range: ["SYST:CAP:FREQ:MIN?", "SYST:CAP:FREQ:MAX?"]
  get_level_range: ["SOUR1:POW1? MIN", "SOUR1:POW1? MAX"]
  get_limits: ["SYST:POW1:LIM? if SYST:POW1:LIM:STAT?"] # it survives a preset
  rf_on: OUTP ON
  rf_off: OUTP OFF
  get_output: OUTP?
  set_bandwidth: SENS1:BWID {bandwidth_hz}
  max_bandwidth_hz: 30e3
  set_points: SENS1:SWE:POIN {points}
  start: SENS1:SWE:MODE SING
  fetch: CALC1:MEAS1:DATA:SDAT?
  trigger:
    enable: [TRIG:SOUR EXT, TRIG:TYPE EDGE, TRIG:SLOP POS, SENS1:SWE:TRIG:MODE POIN]
    disable: [SENS1:SWE:MODE HOLD, SENS1:SWE:TRIG:MODE CHAN, TRIG:SOUR IMM]
    get_state: SENS1:SWE:MODE?
    finished_state: HOLD

# Keysight PNA, PNA-L or PNA-X. The ranges are the family's widest; the analyser is asked for its own.
vna:
  models: [N522, N523, N524, E836]
  min_frequency_hz: 300e3
  max_frequency_hz: 70e9
  min_dbm: -30
  max_dbm: 13
  max_input_dbm: 10
  noise_dbm_hz: -130
  delay_s: 0.01
  setup:
    - SYST:FPR;:OUTP OFF        # a preset without traces; it switches RF on
    - FORM ASC,0                # which a preset leaves as it was
    - DISP:WIND1:STAT ON
    - CALC1:PAR:EXT 'mastage','S21'
    - DISP:WIND1:TRAC1:FEED 'mastage'
    - CALC1:PAR:SEL 'mastage'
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
  fetch: CALC1:DATA? SDATA
  trigger:
    enable: [TRIG:SOUR EXT, TRIG:TYPE EDGE, TRIG:SLOP POS, SENS1:SWE:TRIG:MODE POIN]
    disable: [SENS1:SWE:MODE HOLD, SENS1:SWE:TRIG:MODE CHAN, TRIG:SOUR IMM]
    get_state: SENS1:SWE:MODE?
    finished_state: HOLD

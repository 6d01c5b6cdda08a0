# Keysight MXG or EXG signal generator. The ranges are the family's widest;
# the instrument is asked for its own.
transmitter:
  models: [N518, N517]
  min_frequency_hz: 9e3
  max_frequency_hz: 40e9
  min_dbm: -110
  max_dbm: 30
  setup:
    - try OUTP:MOD:STAT OFF
    - SOUR:FREQ:MODE CW
    - SOUR:POW:MODE FIX
    - UNIT:POW DBM
    - SOUR:POW:REF:STAT OFF
    - SOUR:POW:OFFS 0           # or the output differs from the level asked for
    - try SOUR:CORR:STAT OFF    # someone's flatness table
    - try SOUR:POW:ATT:AUTO ON  # a held attenuator leaves only a narrow range
    - try SOUR:POW:ALC:SOUR INT
    - try SOUR:POW:ALC:STAT ON
    - try SOUR:FREQ:REF:STAT OFF
    - try SOUR:FREQ:OFFS 0      # these shift what FREQ? says, too
    - try SOUR:FREQ:MULT 1
  set_frequency: SOUR:FREQ {frequency_hz}
  get_frequency: SOUR:FREQ?
  set_level: SOUR:POW {level_dbm}
  get_level: SOUR:POW?
  get_frequency_range: ["SOUR:FREQ? MIN", "SOUR:FREQ? MAX"]
  get_level_range: ["SOUR:POW? MIN", "SOUR:POW? MAX"]
  get_limits: ["SOUR:POW:USER:MAX? if SOUR:POW:USER:ENAB?"]
  rf_on: OUTP:STAT ON
  rf_off: OUTP:STAT OFF
  get_output: OUTP:STAT?
  await_settled: "*OPC?"

# Rohde & Schwarz SMB100A signal generator. The ranges are the family's widest;
# the instrument is asked for its own.
transmitter:
  models: [SMB100]
  min_frequency_hz: 9e3
  max_frequency_hz: 40e9
  min_dbm: -120
  max_dbm: 30
  setup:
    - SOUR:MOD:ALL:STAT OFF
    - SOUR:FREQ:MODE CW
    - SOUR:POW:MODE CW
    - UNIT:POW DBM
    - SOUR:POW:OFFS 0           # or the output differs from the level asked for
    - try SOUR:CORR:STAT OFF    # someone's flatness table
    - try SOUR:POW:SPC:STAT OFF # levelling by a sensor
    - try OUTP:AMOD AUTO        # a fixed attenuator leaves only a narrow range
    - try SOUR:POW:ALC:STAT AUTO
    - try SOUR:FREQ:OFFS 0      # these shift what FREQ? says, too
    - try SOUR:FREQ:MULT 1
  set_frequency: SOUR:FREQ {frequency_hz}
  get_frequency: SOUR:FREQ?
  set_level: SOUR:POW {level_dbm}
  get_level: SOUR:POW?
  get_frequency_range: ["SOUR:FREQ? MIN", "SOUR:FREQ? MAX"]
  get_level_range: ["SOUR:POW? MIN", "SOUR:POW? MAX"]
  get_limits: ["SOUR:POW:LIM?"] # it caps the output, though POW? repeats what was asked
  rf_on: OUTP:STAT ON
  rf_off: OUTP:STAT OFF
  get_output: OUTP:STAT?
  await_settled: "*OPC?"

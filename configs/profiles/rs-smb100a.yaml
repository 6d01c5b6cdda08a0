# Rohde & Schwarz SMB100A signal generator. The ranges are the family's widest;
# the instrument itself refuses what its options do not allow.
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
  set_frequency: SOUR:FREQ {frequency_hz}
  get_frequency: SOUR:FREQ?
  set_level: SOUR:POW {level_dbm}
  get_level: SOUR:POW?
  rf_on: OUTP:STAT ON
  rf_off: OUTP:STAT OFF
  get_output: OUTP:STAT?
  await_settled: "*OPC?"

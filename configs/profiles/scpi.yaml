# The plainest instruments. A meter needs only *IDN?, READ? and SYST:ERR?.
# The limits are guesses: extend this profile to give those of your instrument.
motor_meter:
  read: READ?
  unit: W

rf_meter:
  read: READ?
  unit: dBm
  floor_dbm: -90
  max_input_dbm: 20

transmitter:
  min_dbm: -120
  max_dbm: 30
  set_frequency: FREQ {frequency_hz}
  get_frequency: FREQ?
  set_level: POW {level_dbm}
  get_level: POW?
  rf_on: OUTP ON
  rf_off: OUTP OFF
  get_output: OUTP?

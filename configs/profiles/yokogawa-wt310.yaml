# Yokogawa WT310 power meter, wired between the supply and the motor's driver.
motor_meter:
  models: [WT31]
  error_query: :STAT:ERR?
  setup:
    - :COMM:HEAD OFF
    - :HOLD OFF
    - try :NUM:HOLD OFF
    - try :MEAS:MHOL OFF        # or it shows the greatest value so far
    - try :INP:SCAL:STAT OFF    # the ratios of someone's transformers
    - try :INP:VOLT:AUTO ON
    - try :INP:CURR:AUTO ON
    - :INP:SYNC OFF             # average over the whole update period
    - :MEAS:AVER:STAT OFF       # or earlier periods linger
    - :RATE {aperture_ms}MS
    - :NUM:FORM ASC
    - :NUM:NORM:NUM 1
    - :NUM:NORM:ITEM1 P,1
    - :STAT:FILT1 FALL          # flag the end of each update
  # The period under way began before the request, so let it end and take the next.
  await_update:
    - :STAT:EESR?
    - :COMM:WAIT 1;:STAT:EESR?
  unit: W
  read: :COMM:WAIT 1;:NUM:NORM:VAL?
  aperture_s: 0.1
  apertures_s: [0.1, 0.25, 0.5, 1, 2, 5]

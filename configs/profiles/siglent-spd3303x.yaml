# Siglent SPD3303X supply. Its outputs are left as they are; the third has no meter.
motor_meter:
  models: [SPD3303]
  channels: 2
  other_terminators: ["\0", ""] # some firmware ignores a command that ends in LF
  pause_s: 0.1                  # it loses lines that follow too closely
  unit: W
  read: MEAS:POWE? CH{channel}  # not POW
  # It measures at its own pace, and replies with its latest value. Both times are assumed.
  update_s: 0.2
  aperture_s: 0.02
  apertures_s: [0.02]

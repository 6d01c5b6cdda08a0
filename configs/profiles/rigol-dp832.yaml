# Rigol DP832 supply. Its outputs are left as they are.
motor_meter:
  models: [DP83]
  channels: 3
  unit: A
  read: :MEAS:CURR? CH{channel}
  read_voltage: :MEAS:VOLT? CH{channel}
  # It measures at its own pace, and replies with its latest value. Both times are assumed.
  update_s: 0.2
  aperture_s: 0.02
  apertures_s: [0.02]

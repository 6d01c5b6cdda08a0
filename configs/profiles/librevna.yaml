# LibreVNA, through its desktop program: TCPIP::127.0.0.1::19542::SOCKET.
vna:
  models: [LibreVNA]
  error_query: "*ESR?"          # it has no error queue
  min_frequency_hz: 100e3
  max_frequency_hz: 6e9
  min_dbm: -40
  max_dbm: 0
  max_input_dbm: -5
  noise_dbm_hz: -105
  delay_s: 0.04
  setup:
    - "*RST;:VNA:ACQ:STOP"
    - DEV:MODE VNA
    - VNA:ACQ:AVG 1
    - VNA:FREQ:ZERO
  set_frequency: VNA:FREQ:CENT {frequency_hz}
  get_frequency: VNA:FREQ:CENT?
  set_level: VNA:STIM:LVL {level_dbm}
  get_level: VNA:STIM:LVL?
  get_frequency_range: ["DEV:INF:LIM:MINF?", "DEV:INF:LIM:MAXF?"]
  get_level_range: ["DEV:INF:LIM:MINPOW?", "DEV:INF:LIM:MAXPOW?"]
  rf_on: VNA:ACQ:SINGLE FALSE;RUN
  rf_off: DEV:MODE VNA;:VNA:ACQ:STOP  # it sends while it sweeps, and as a generator
  get_output: VNA:ACQ:RUN?
  set_bandwidth: VNA:ACQ:IFBW {bandwidth_hz}
  max_bandwidth_hz: 50e3
  set_points: VNA:ACQ:POINTS {points}
  min_points: 2
  start: VNA:ACQ:STOP;SINGLE TRUE     # a single sweep under way would not begin again
  fetch: VNA:TRAC:DATA? S21
  trace: triples
  timed: false

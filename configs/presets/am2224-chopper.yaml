# The paper's motor on a step/dir driver, as the firmware's page wires it. Simulated.
extends: am2224

motor:
  supply_v: 12
  current_limit_a: 0.177

stage:
  settle_s: auto

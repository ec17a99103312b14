# The shipped package, in a configuration that is as awkward for it as is valid.
substitutions:
  # The package has a local variable of this name.
  ti_led_i2c_id: bus

esphome:
  build_path: node

packages:
  board: !include board.yaml
  ti_led: !include ../../../esphome/ti_led.yaml

# Each of these is one mapping, which replaces any list that a package has there.
globals:
  id: scripts
  type: int

interval:
  interval: 1h
  then:
    - lambda: id(scripts)++;

mdns:
  services:
    service: _other
    protocol: _tcp

# The shipped package, on a bus with an id of its own.
substitutions:
  ti_led_i2c_id: sensors

esphome:
  build_path: node

packages:
  board: !include board.yaml
  ti_led: !include ../../../esphome/ti_led.yaml

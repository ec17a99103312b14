# The package of the last release.
substitutions:
  ti_led_i2c_id: ti_led_bus

esphome:
  build_path: released

packages:
  board: !include board.yaml
  ti_led: !include ../../released/0.2/ti_led.yaml

# The package of release 0.2.
substitutions:
  ti_led_i2c_id: ti_led_bus

esphome:
  build_path: release-0.2

packages:
  board: !include board.yaml
  ti_led: !include ../../released/0.2/ti_led.yaml

# The shipped package in ESPHome's own firmware, as a Linux program.
esphome:
  name: porch-leds
  friendly_name: Porch LEDs

host:
  mac_address: "06:35:69:ab:f6:79"

mdns:
  disabled: true

external_components:
  - source: components

packages:
  ti_led: !include ../../../esphome/ti_led.yaml

i2c:
  id: ti_led_bus
  device: /dev/i2c-simulated
  scan: false

api:
  reboot_timeout: 0s
  # A user's own action, which must not displace the package's.
  actions:
    - action: ring
      then:
        - delay: 1ms

# ESPHome's own firmware as a Linux program, on whose platform mDNS sends nothing.
esphome:
  name: porch-leds
  friendly_name: Porch LEDs

host:
  mac_address: "06:35:69:ab:f6:79"

external_components:
  - source: components

i2c:
  id: ${ti_led_i2c_id}
  device: /dev/i2c-simulated
  scan: false

api:
  reboot_timeout: 0s
  # A user's own action, which must not displace the package's.
  actions:
    - action: ring
      then:
        - delay: 1ms

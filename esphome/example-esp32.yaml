# A complete node. Put ti_led.yaml beside it, and the three secrets in secrets.yaml.

esphome:
  name: porch-leds
  friendly_name: Porch LEDs

esp32:
  variant: esp32
  framework:
    type: esp-idf

packages:
  ti_led: !include ti_led.yaml

i2c:
  id: ti_led_bus
  sda: GPIO21
  scl: GPIO22
  # The default of 50 kHz is too slow for effects.
  frequency: 400kHz
  # The default probes every address at each boot.
  scan: false
  # Without this, an ESP8266 or RP2040 waits a second or more on a stuck bus.
  timeout: 10ms

api:
  # Anyone who can reach the API can use the whole bus.
  encryption:
    key: !secret api_key
  # The default reboots the node after 15 minutes without Home Assistant.
  reboot_timeout: 0s

wifi:
  ssid: !secret wifi_ssid
  password: !secret wifi_password
  # The default lets the radio sleep, which delays every command and frame.
  power_save_mode: none

ota:
  - platform: esphome
    # With the API's key.
    encryption:

logger:

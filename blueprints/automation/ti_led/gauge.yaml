blueprint:
  name: Show a sensor as a gauge
  description: Fills a bar or ring of LEDs in step with a sensor. It is dark while the sensor has no value.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    sensor:
      name: Sensor
      selector:
        entity:
          filter:
            domain: [sensor, number, input_number]
    empty:
      name: Value when empty
      default: 0
      selector: &any_number
        number:
          mode: box
          step: any
    full:
      name: Value when full
      default: 100
      selector: *any_number
    light:
      name: Light
      description: The chip's main light, which has the name of the device.
      selector:
        entity:
          filter:
            integration: ti_led
            domain: light
    color:
      name: Color
      default: [0, 255, 0]
      selector:
        color_rgb:

mode: queued
variables:
  sensor: !input sensor
  empty: !input empty
  full: !input full
triggers:
  - trigger: state
    entity_id: !input sensor
  - trigger: state
    entity_id: !input light
    from: unavailable
  - trigger: homeassistant
    event: start
actions:
  - action: ti_led.show_level
    target:
      entity_id: !input light
    data:
      color: !input color
      level: >-
        {% set value = states(sensor) | float(empty) %}
        {{ [0, 100 * (value - empty) / (full - empty or 1), 100] | median }}

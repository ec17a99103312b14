blueprint:
  name: Show a sensor as a gauge
  description: >-
    Fills a bar or ring of LEDs in step with a sensor. The gauge is an indicator, so
    the lights keep their own state beneath it, and show that while the sensor has no value.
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
    priority:
      name: Priority
      description: Other indicators lie over the gauge if theirs is higher. Theirs is 50 by default.
      default: 10
      selector:
        number:
          min: 0
          max: 100

mode: queued
variables:
  sensor: !input sensor
  empty: !input empty
  full: !input full
  # Each automation has a name of its own, so that several can share a chip.
  gauge: "Gauge {{ (this.attributes.id | default(this.entity_id))[-58:] }}"
triggers:
  - trigger: state
    entity_id: !input sensor
  - trigger: state
    entity_id: !input light
    from: unavailable
  - trigger: homeassistant
    event: start
  # These two fire when the automation is saved, and when it is switched on.
  - trigger: event
    event_type: automation_reloaded
  - trigger: template
    value_template: "{{ this is not none and is_state(this.entity_id, 'on') }}"
actions:
  - if: "{{ states(sensor) | is_number }}"
    then:
      - action: ti_led.show_indicator
        target:
          entity_id: !input light
        data:
          name: "{{ gauge }}"
          color: !input color
          priority: !input priority
          level: >-
            {% set value = states(sensor) | float %}
            {{ [0, 100 * (value - empty) / (full - empty or 1), 100] | median }}
    else:
      - action: ti_led.clear_indicator
        target:
          entity_id: !input light
        data:
          name: "{{ gauge }}"

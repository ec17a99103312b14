blueprint:
  name: Notify when an LED fails
  description: Tells you when a problem sensor names an LED that it did not name before.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    sensors:
      name: Problem sensors
      selector:
        entity:
          multiple: true
          filter:
            integration: ti_led
            domain: binary_sensor
    notify:
      name: Notification
      description: The actions can use the variables `title` and `message`.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

mode: queued
triggers:
  - trigger: state
    entity_id: !input sensors
    attribute: leds
variables:
  before: "{{ trigger.from_state.attributes.get('leds', []) if trigger.from_state else [] }}"
  leds: "{{ (state_attr(trigger.entity_id, 'leds') or []) | reject('in', before) | list }}"
  title: "{{ state_attr(trigger.entity_id, 'friendly_name') }}"
  message: "At fault: {{ leds | join(', ') }}"
conditions: "{{ leds | length > 0 }}"
actions: !input notify

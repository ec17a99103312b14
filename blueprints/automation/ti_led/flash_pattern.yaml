blueprint:
  name: Flash a pattern when something happens
  description: Plays an effect a few times, over any indicator. The lights then go back to what they were doing.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    when:
      name: When
      selector:
        trigger:
    lights:
      name: Lights
      selector:
        target:
          entity:
            - integration: ti_led
              domain: light
            - integration: group
              domain: light
    effect:
      name: Effect
      description: A built-in effect, or the name of a saved pattern.
      default: double_blink
      selector:
        text:
    color:
      name: Color
      default: [0, 128, 255]
      selector:
        color_rgb:
    repeat:
      name: Times
      default: 3
      selector:
        number:
          min: 1
          max: 100

mode: restart
triggers: !input when
actions:
  - action: ti_led.play_pattern
    target: !input lights
    data:
      effect: !input effect
      color: !input color
      brightness: 255
      repeat: !input repeat

play_pattern:
  target: &lights
    entity:
      - integration: ti_led
        domain: light
      - integration: group
        domain: light
  fields:
    effect: &effect
      example: breathe
      selector:
        select:
          custom_value: true
          mode: dropdown
          translation_key: effect
          options:
            - breathe
            - blink
            - double_blink
            - heartbeat
            - beacon
            - candle
            - rainbow
            - police
            - chase
            - comet
            - scanner
            - wipe
            - twinkle
            - rainbow_wave
    steps:
      example: &steps_example '[{"color": "red", "hold": 0.5}, {"color": "blue", "fade": 1}]'
      selector: &steps
        object:
          multiple: true
          label_field: color
          description_field: hold
          translation_key: steps
          fields:
            color:
              selector:
                color_rgb:
            brightness:
              selector: &brightness
                number:
                  min: 0
                  max: 255
            fade:
              selector: &seconds
                number:
                  min: 0
                  max: 86400
                  step: any
                  mode: box
                  unit_of_measurement: s
            hold:
              selector: *seconds
    color: &color
      example: "[255, 160, 0]"
      selector:
        color_rgb:
    brightness:
      selector: *brightness
    speed: &speed
      default: 1
      selector:
        number:
          min: 0.1
          max: 10
          step: 0.1
    repeat:
      selector:
        number:
          min: 1
          max: 10000
          mode: box

save_pattern:
  fields:
    name: &name
      required: true
      example: Doorbell
      selector:
        text:
    steps:
      required: true
      example: *steps_example
      selector: *steps

delete_pattern:
  fields:
    name: *name

show_level:
  target: *lights
  fields:
    level:
      required: true
      selector: &percent
        number:
          min: 0
          max: 100
          unit_of_measurement: "%"
    color: *color
    brightness:
      selector: *brightness

show_indicator:
  target: *lights
  fields:
    name:
      required: true
      example: Garage open
      selector:
        text:
    color: *color
    effect: *effect
    brightness:
      default: 255
      selector: *brightness
    priority:
      default: 50
      selector:
        number:
          min: 0
          max: 100
    duration:
      selector:
        duration:
    steps:
      example: *steps_example
      selector: *steps
    speed: *speed
    level:
      selector: *percent

clear_indicator:
  target: *lights
  fields:
    name:
      example: Garage open
      selector:
        text:

restore_indicator:
  target: *lights
  fields:
    name:
      example: Garage open
      selector:
        text:

name: Report a real board
description: What you saw in the ten-minute check. A pass is as useful as a failure.
title: "Board report: "
body:
  - type: markdown
    attributes:
      value: >-
        This integration has been tested only against simulated chips. Go through the rows
        for your chip under "A ten-minute check" in `docs/hardware.md`, and answer below.
  - type: dropdown
    id: model
    attributes:
      label: Chip
      options:
        - LP5009
        - LP5012
        - LP5018
        - LP5024
        - LP5030
        - LP5036
        - LP5810
        - LP5811
        - LP5812
        - LP5813
        - LP5860
        - LP5860T
        - LP5861
        - LP5861T
        - LP5862
        - LP5864
        - LP5866
        - LP5866T
        - LP5868
        - LP5868T
    validations:
      required: true
  - type: input
    id: board
    attributes:
      label: Board and bus
      description: Its name or a link, what it is wired to, and the bus's speed if you know it.
      placeholder: 1x4 RGB Click on a Raspberry Pi 4's pins, at 100 kHz
    validations:
      required: true
  - type: dropdown
    id: check-1
    attributes:
      label: "1. The scan finds it"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-2
    attributes:
      label: "2. The self-test lights each LED alone"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-3
    attributes:
      label: "3. A slow fade from brightness 1 is even"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-4
    attributes:
      label: "4. LP581x: two effects play without a pause"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-5
    attributes:
      label: "5. LP581x: a third module changes beside them"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-6
    attributes:
      label: "6. LP581x: 20 blinks take about 21.6 s"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-7
    attributes:
      label: "7. LP581x: a fade begins where the effect was"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-8
    attributes:
      label: "8. LP50xx: the main light breathes smoothly"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-9
    attributes:
      label: "9. LP586x: a large matrix breathes smoothly"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-10
    attributes:
      label: "10. LP581x, LP586x: an open LED is reported"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-11
    attributes:
      label: "11. The lights return after a power cut"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-12
    attributes:
      label: "12. LP586x on SPI: a pulled wire is noticed"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: dropdown
    id: check-13
    attributes:
      label: "13. LP586x, LP50xx on a node: an effect plays on without Home Assistant"
      options: [Not tried, Passed, Failed]
      default: 0
  - type: textarea
    id: details
    attributes:
      label: What you saw
      description: For each failure, what the LEDs did instead. A short video helps.
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: On the chip's device page, choose Download diagnostics, and drop the file here.

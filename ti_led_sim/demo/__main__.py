"""Run the demo as `python -m ti_led_sim.demo`."""

from .cli import main

main()

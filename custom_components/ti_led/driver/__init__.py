"""The driver for TI's LED chips. It imports nothing from Home Assistant."""

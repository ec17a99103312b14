"""Takes the place of ArduinoJson, so that the build downloads nothing."""

import esphome.config_validation as cv

CONFIG_SCHEMA = cv.Schema({})

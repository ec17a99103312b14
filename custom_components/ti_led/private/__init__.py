"""All that the integration uses of Home Assistant's insides."""

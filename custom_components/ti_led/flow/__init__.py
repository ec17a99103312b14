"""The forms and steps that the config and options flows are made of."""

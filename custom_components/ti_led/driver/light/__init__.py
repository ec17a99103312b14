"""Light, and light over time: the types that the rest of the driver shares."""

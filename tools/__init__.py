"""Tools for developers: the benchmark and the gallery of effects."""

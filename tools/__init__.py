"""Tools for developers: the benchmark, the gallery of effects and the release."""

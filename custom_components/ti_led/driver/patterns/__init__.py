"""Patterns, the built-in effects, and the compiler for the LP581x engine."""

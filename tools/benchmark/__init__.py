"""The benchmark: real actions, on a simulated bus with true wire timing."""

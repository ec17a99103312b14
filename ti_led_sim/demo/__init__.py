"""A real Home Assistant with simulated chips, and a live page that shows them."""

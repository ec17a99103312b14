"""What stands for the package `driver.patterns`, whose modules have all moved."""

__path__: list[str] = []

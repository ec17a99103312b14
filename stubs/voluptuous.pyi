# Home Assistant aliases voluptuous to probatio when it is imported.
from probatio import *  # noqa: F403

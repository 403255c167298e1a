from probatio import *  # noqa: F403  Home Assistant makes voluptuous an alias of probatio

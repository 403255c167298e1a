"""A real Home Assistant with the integration set up, for `scripts/demo` and the live tests."""


class DemoError(Exception):
    """Something that a person can put right. The message says what."""

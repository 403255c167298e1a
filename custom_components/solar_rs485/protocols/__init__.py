"""The wire protocols and everything built on them that needs no Home Assistant.

This package also ships alone, as the `solar-rs485` wheel, so its imports are relative.
"""

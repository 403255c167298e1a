"""Writes that go on by themselves: power limits, export control, and a drive under command."""

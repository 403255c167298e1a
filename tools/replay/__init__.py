"""Plays a real plant's log through the totals and the production watch."""

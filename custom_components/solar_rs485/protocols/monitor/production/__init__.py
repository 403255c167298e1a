"""The production watch: whether a solar inverter or a hybrid earns what it usually does.

docs/reference/production-watch.md gives the whole rule.
"""

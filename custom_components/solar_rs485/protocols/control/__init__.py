"""What may be written: the checks, the wear budget, read-back, power limits and export control.

Every write goes through here. Nothing here names a family.
"""

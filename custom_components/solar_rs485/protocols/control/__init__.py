"""What may be written: the checks, the wear budget, read-back and timed limits.

Every write goes through here. Nothing here names a family.
"""

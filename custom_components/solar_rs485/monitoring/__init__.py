"""Bus health repairs, fault event clean-up and production monitoring sensors."""

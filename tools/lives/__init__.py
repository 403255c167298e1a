"""The manual's promises as invariants, checked over random lives that a seed decides."""

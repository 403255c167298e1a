"""Energy figures: totals, their repairs, imported history and the Energy settings."""

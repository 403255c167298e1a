"""The product as installed, in the newest Home Assistant. `scripts/test-live` runs these."""

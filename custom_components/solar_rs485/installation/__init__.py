"""What spans buses: the location, the comparison of inverters, moved and replaced devices."""

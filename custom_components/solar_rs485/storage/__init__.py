"""What outlasts a restart: each entry's file, and how often it may be written."""

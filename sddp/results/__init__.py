"""Solutions become tables and words, and are stored and loaded."""

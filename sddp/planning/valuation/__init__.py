"""What a storage earns, and why."""

"""Investment and retirement over several planning years."""

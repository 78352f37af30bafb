"""What users ask for: the example, a check, a plan."""

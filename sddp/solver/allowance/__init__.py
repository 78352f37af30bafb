"""The Lambda method."""

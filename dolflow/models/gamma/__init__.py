"""The gamma process model."""

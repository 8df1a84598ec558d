"""The US (Gerhards) model."""

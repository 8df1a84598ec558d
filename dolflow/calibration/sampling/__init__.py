"""Samplers and an optimiser, as jobs that can stop and go on elsewhere. They work on prior scores."""

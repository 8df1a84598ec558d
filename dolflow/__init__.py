"""Reliability of lumber under sustained load, averaged over duration-of-load models."""

"""The general paths, which need nothing of a model but `fails`."""

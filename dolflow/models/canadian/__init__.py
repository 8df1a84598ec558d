"""The Canadian (Foschi-Yao) model."""

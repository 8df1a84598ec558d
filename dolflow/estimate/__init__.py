"""Estimating p_F for one block of cells."""

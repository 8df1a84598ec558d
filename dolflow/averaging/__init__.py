"""From each draw's p_F to curves and bands, for single models and for their mixture."""

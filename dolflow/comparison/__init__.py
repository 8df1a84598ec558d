"""Whether groups of tests differ in K_D: `calibrate --by`."""

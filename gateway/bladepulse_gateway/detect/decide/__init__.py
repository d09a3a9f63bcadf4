"""In: one station's blocks. Out: its faults, by the default method or a published one."""

"""What `records` and `plan` both know of loads: a unit's spelling or a blade's files in, sizes in SI out."""

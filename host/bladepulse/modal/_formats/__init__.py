"""Files in and out: time records, FRFs, modes and blades."""

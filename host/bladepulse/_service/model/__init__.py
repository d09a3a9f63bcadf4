"""What the host knows: turbines, alarms with their levels and places, and the history. No I/O."""

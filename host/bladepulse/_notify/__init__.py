"""Unacknowledged alarms in; notices to people, and a heartbeat to an outside watcher, out."""

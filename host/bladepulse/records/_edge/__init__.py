"""The numpy twin of the firmware's frequency meter: strain in, the readings that its nodes would send out.

It takes its constants and its last step from the firmware, and works at the record's own sample rate.
"""

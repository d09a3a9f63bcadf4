"""What gateway and host share: the messages between them, and how a broker is reached."""

"""The multicanonical baseline."""

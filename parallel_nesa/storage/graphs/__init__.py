"""Reading graphs from users' files."""

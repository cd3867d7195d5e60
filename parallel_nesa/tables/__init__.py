"""Results as named columns with errors, and how they are shown."""

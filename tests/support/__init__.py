"""Independent answers to test against, and helpers that several test files share."""

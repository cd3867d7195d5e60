"""Reading graphs and masks from users' files."""

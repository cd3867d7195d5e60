"""The scan: chains that are held at a grid of levels."""

"""From a scan's sums at a grid of levels to the whole ladder, and to its next round."""

"""Reading points: tables of coordinates, and Visium's positions of spots."""

"""Reading fields: arrays of ln weights, and whole models in UAI's format."""

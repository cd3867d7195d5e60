"""Reading masks: arrays and pictures whose non-zero entries are the sites."""

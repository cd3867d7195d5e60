"""A scan's next round. It is chosen from the rounds before, never from the sweeps it weights."""

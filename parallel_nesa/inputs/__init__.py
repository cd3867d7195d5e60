"""Users' files: graphs and masks, over the readers that they share."""

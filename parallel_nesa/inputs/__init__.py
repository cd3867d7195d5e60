"""Users' files: graphs, masks and points, over the readers that they share."""

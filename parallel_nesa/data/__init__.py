"""Plain data that every layer may use: the model, settings, records and tables."""

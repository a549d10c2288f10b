"""Sample sets, models and predictions in a store."""

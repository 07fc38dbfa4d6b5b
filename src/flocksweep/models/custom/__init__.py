"""A user's own models, measures and starts: their files, the two plain forms of model, and their mistakes."""

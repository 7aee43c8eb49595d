"""From an experiment or a recording to a model, and from the model to a config."""

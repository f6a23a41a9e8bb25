"""The models. Each turns a network into a problem for the engine, and a choice into exposures."""

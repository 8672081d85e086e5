"""The theories of a model file, derived from its rules."""

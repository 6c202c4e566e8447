"""The live page: add stretches to a `Dashboard`, and `serve` it."""

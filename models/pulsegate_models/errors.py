"""The errors that Pulsegate raises on purpose. Each message names the cause and the way out."""


class PulsegateError(Exception):
    """Base of every error that is meant for the user."""


class InputError(PulsegateError, ValueError):
    """A file, parameter or value cannot be used."""


class ToolError(PulsegateError):
    """An outside tool is missing or did not run."""


class CheckError(PulsegateError):
    """The tools ran, and the design failed a check."""

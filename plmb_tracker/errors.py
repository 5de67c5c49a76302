"""The one exception that bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the place, the cause and the remedy."""

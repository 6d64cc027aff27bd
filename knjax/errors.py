"""What knjax raises and warns of."""


class InputError(ValueError):
    """A mistake in what the user gave. The message names the value, what is allowed, and the way out."""


class KnjaxWarning(UserWarning):
    """A result was produced, and something about it should be known before it is used."""

"""What the package raises and warns when the cause lies in the user's input."""


class InputError(ValueError):
    """A user's mistake. The message names the file, the key and the cure."""


class InputWarning(UserWarning):
    """Input that can be used, but probably does not mean what the user thinks."""

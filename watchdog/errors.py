"""The one error that commands print without a traceback."""


class InputError(Exception):
    """Something the user supplied is wrong. The message names the cause; the exit code is 3."""

"""The one exception that users are meant to see."""


class CoterieError(Exception):
    """Something the user can mend. The message names the cause and the mend."""

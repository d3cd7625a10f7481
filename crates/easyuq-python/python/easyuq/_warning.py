"""The package's kind of warning."""

import warnings


class EasyUQWarning(UserWarning):
    """Something about a fit or its use that may make its results misleading."""


def warn(message: str) -> None:
    """Warns at the place that called the public function that calls this."""
    warnings.warn(message, EasyUQWarning, stacklevel=3)

"""Why a decoder has stopped, in words for the one annotation that it then puts."""


class Failure(Exception):
    """Its text says what happened and what to do."""


def broken(cause: str, remedy: "str | None" = None) -> Failure:
    remedy = remedy or "run 'et-protocol sigrok install' again"
    return Failure("{}; {}, then restart this program".format(cause, remedy))


def explain(error: Exception) -> str:
    """The same words for an engine's exception, on whichever side of the bridge it is caught."""
    if isinstance(error, Failure) or type(error).__name__ == "InputError":
        return str(error)
    return "internal error {!r}; please report it, with the capture".format(error)

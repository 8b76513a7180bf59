class InputError(ValueError):
    """Something a person gave us cannot be used. The message names the cause and is shown to them as it is."""

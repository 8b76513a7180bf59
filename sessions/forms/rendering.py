from django import forms


def _seconds(label: str) -> forms.FloatField:
    return forms.FloatField(label=f"{label}, s", min_value=0, max_value=600)


def _words(label: str) -> forms.CharField:
    return forms.CharField(label=label, max_length=100, required=False)


class LeaderForm(forms.Form):
    """The fields of `Leader`, but for the date, which is the day of rendering."""

    bars_seconds = _seconds("Colour bars and tone")
    slate_seconds = _seconds("Slate")
    black_seconds = _seconds("Black")
    serial_number = _words("Serial number")
    tape_type = _words("Tape type")
    system = _words("System under test")
    impairment = _words("Impairment")
    copyright = _words("Copyright notice")

"""Text that would turn into markup or a formula wherever it was not kept as text."""

TRAP = """" trap="' trap='</script></title><trap>{{7*191}}"""


def dress(text):
    return f"={text}{TRAP}"

"""SVG elements. Looks are set by attributes, which a strict content security policy allows and a download keeps."""

import re
from html import escape

INK, MUTED, RULE, PAPER = "#1c2128", "#57606a", "#e1e4e8", "#ffffff"
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
FONT_SIZE = 12
LONGEST_LABEL = 26
NARROW = 460  # a picture up to this wide can still be read when shrunk to a phone; a wider one scrolls
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a7a7a")

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def safe(words: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", words))


def element(name: str, content: str = "", **attributes: str | float | None) -> str:
    """`content` is markup. In attribute names `_` stands for `-`, and a trailing one is dropped."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{safe(value) if isinstance(value, str) else round(value, 2)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{pairs}>{content}</{name}>" if content else f"<{name}{pairs}/>"


def text(x: float, y: float, words: str, *, anchor: str = "middle", turn: int = 0, muted: bool = False) -> str:
    """Text centred on `y`."""
    return element(
        "text",
        safe(words),
        x=x,
        y=y,
        dy="0.35em",
        text_anchor=anchor,
        transform=f"rotate({turn} {x:.1f} {y:.1f})" if turn else None,
        fill=MUTED if muted else INK,
        class_="muted-ink" if muted else "ink",
    )


def tip(words: str) -> str:
    return f"<title>{safe(words)}</title>" if words else ""


def picture(width: float, height: float, title: str, parts: list[str]) -> str:
    paper = element("rect", width=width, height=height, fill=PAPER, class_="paper")
    return element(
        "svg",
        paper + "".join(parts),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=round(width),
        height=round(height),
        role="img",
        aria_label=title,
        font_family=FONT,
        font_size=FONT_SIZE,
        data_narrow="true" if width <= NARROW else None,
    )


def shorten(label: str) -> str:
    """Cuts the middle, since names of clips tend to differ at either end."""
    half = LONGEST_LABEL // 2
    return label if len(label) <= LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def text_width(words: str) -> float:
    """A generous guess: the reader's font is unknown."""
    return len(words) * FONT_SIZE * 0.6


def number(value: float, digits: int = 2) -> str:
    """With a real minus sign, and none on a value that rounds to zero."""
    return f"{value:z,.{digits}f}".replace("-", "−")

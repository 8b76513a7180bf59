"""The forms of a page, filled in as a browser would send them."""

from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urljoin

_TYPED = {"number": "1", "date": "2031-03-03", "datetime-local": "2031-03-03T10:00", "time": "10:00"}


@dataclass
class Form:
    url: str = ""
    method: str = "GET"
    values: dict = field(default_factory=dict)  # a list for each name
    kinds: dict = field(default_factory=dict)  # the type of each name's input
    buttons: list = field(default_factory=list)  # each is an address or None, and what it adds to the values


class _Reader(HTMLParser):
    def __init__(self, url):
        super().__init__()
        self.url, self.forms, self.form, self.open = url, {}, None, None

    def handle_starttag(self, tag, attributes):
        given = {name: value or "" for name, value in attributes}
        if tag == "form":
            self.form = form = self.forms.setdefault(given.get("id", len(self.forms)), Form())
            form.url = urljoin(self.url, given.get("hx-post") or given.get("action", ""))
            form.method = "POST" if "hx-post" in given else given.get("method", "GET").upper()
        form = self.forms.setdefault(given["form"], Form()) if "form" in given else self.form
        name = given.get("name")
        if tag == "option" and self.open:
            form, name = self.open
            if "selected" in given or form.values[name] == [""]:
                form.values[name] = [given.get("value", "")]
        elif form and tag == "button" and given.get("type") != "button":
            target = given.get("formaction") and urljoin(self.url, given["formaction"])
            form.buttons.append((target, {name: [given.get("value", "")]} if name else {}))
        elif form and name and tag in ("select", "textarea"):
            form.kinds[name], form.values[name], self.open = tag, [""], (form, name)
        elif form and name and tag == "input" and name != "csrfmiddlewaretoken":
            self._take_input(form, name, given)

    def _take_input(self, form, name, given):
        kind, is_first = given.get("type", "text"), name not in form.kinds
        form.kinds[name] = kind
        if kind == "radio" and ("checked" in given or is_first):
            form.values[name] = [given.get("value", "on")]
        elif kind == "checkbox" and ("checked" in given or (is_first and "value" in given)):
            form.values.setdefault(name, []).append(given.get("value", "on"))
        elif kind not in ("radio", "checkbox", "file"):
            typed = given.get("min") or _TYPED.get(kind, "3") if "required" in given else ""
            form.values.setdefault(name, []).append(given.get("value") or typed)

    def handle_data(self, data):
        if self.open and self.open[0].kinds[self.open[1]] == "textarea":
            self.open[0].values[self.open[1]] = [data.removeprefix("\n")]

    def handle_endtag(self, tag):
        if tag == "form":
            self.form = None
        elif tag in ("select", "textarea"):
            self.open = None


def forms_of(page):
    reader = _Reader(page.url)
    reader.feed(page.html)
    return [form for form in reader.forms.values() if form.url]

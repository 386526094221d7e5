from html.parser import HTMLParser
from pathlib import Path


class Page(HTMLParser):
    """A report: its tags, each piece of its text, and the grades of its verdicts."""

    def __init__(self, file):
        super().__init__()
        self.tags, self.words = [], []
        self.feed(Path(file).read_text("utf-8"))
        self.text = " ".join(self.words)
        self.grades = [kind.split()[-1] for _, values in self.tags if "verdict" in (kind := values.get("class", ""))]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.words.append(data)

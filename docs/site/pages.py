"""MkDocs hook: add the README and the other pages in the repository root, and rewrite relative links."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
ROOT_PAGES = ("CHANGELOG.md", "CONTRIBUTING.md")


def on_config(config):
    listed = set(_iter_nav_pages(config.nav))
    unlisted = [page.name for page in sorted(ROOT.glob("docs/*.md")) if page.name not in listed]
    if unlisted:
        config.nav.append({"More": unlisted})


def on_files(files, config):
    readme = (ROOT / "README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme))
    for name in ROOT_PAGES:
        files.append(File.generated(config, name, content=(ROOT / name).read_text("utf-8")))


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri in ("index.md", *ROOT_PAGES):
        markdown = markdown.replace("](examples/", "](../examples/")
        markdown = re.sub(r'(\]\(|src=")docs/', r"\1", markdown)
    elif "/" in page.file.src_uri:
        return markdown
    return re.sub(r"\[([^\]]+)\]\(\.\./([^)]+)\)", _rewrite_external_link, markdown)


def _rewrite_external_link(match):
    """Link to the page of the README or an example. Replace a link to any other file with its path."""
    text, target = match.groups()
    if target.startswith("README.md"):
        return f"[{text}]({target.replace('README.md', 'index.md')})"
    if target.startswith(ROOT_PAGES):
        return f"[{text}]({target})"
    if re.fullmatch(r"examples/\w+\.py", target):
        return f"[{text}]({target.removesuffix('.py')}.md)"
    return text if target in text else f"{text} (`{target}`)"


def _iter_nav_pages(entry):
    if isinstance(entry, str):
        yield entry
        return
    for child in entry.values() if isinstance(entry, dict) else entry:
        yield from _iter_nav_pages(child)

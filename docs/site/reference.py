"""MkDocs hook: a page for each public name, made from its docstring."""

import re

from mkdocs.structure.files import File

import dualsieve as ds

GROUPS = ("Constraints", "Other classes", "Functions", "Errors")


def on_config(config):
    section = next(entry["Reference"] for entry in config.nav if "Reference" in entry)
    for group in GROUPS:
        names = [name for name in ds.__all__ if _get_group(getattr(ds, name)) == group]
        section.append({group: [{name: _get_page_path(name)} for name in names]})


def on_files(files, config):
    for name in ds.__all__:
        files.append(File.generated(config, _get_page_path(name), content=_render_page(name)))


def on_page_markdown(markdown, page, **_):
    """Link each public name in api.md to its reference page."""
    if page.file.src_uri != "api.md":
        return markdown
    return re.sub(r"`([^`]+)`", _format_link, markdown)


def on_page_content(html, page, **_):
    """Add links to the base classes below a class's heading."""
    if not page.file.src_uri.startswith("reference/"):
        return html
    bases = getattr(getattr(ds, page.file.name), "__mro__", ())[1:]
    notes = [
        f'<p>It has all the members of <a href="{base.__name__}.html">dualsieve.{base.__name__}</a>.</p>'
        for base in bases
        if base.__module__ == "dualsieve"
    ]
    return html.replace("</h1>", "</h1>" + "".join(notes), 1)


def on_post_page(output, **_):
    """Drop the tooltips that name a private module."""
    return re.sub(r' title="[^"]*dualsieve\._[^"]*"', "", output)


def _format_link(match):
    name = match[1].partition("(")[0]
    is_link_already = match.string[match.start() - 1] == "["
    if name not in ds.__all__ or is_link_already:
        return match[0]
    return f"[{match[0]}]({_get_page_path(name)})"


def _get_page_path(name):
    return f"reference/{name}.md"


def _get_group(value):
    if not isinstance(value, type):
        return "Functions"
    if issubclass(value, Exception):
        return "Errors"
    return "Constraints" if issubclass(value, ds.Constraint) else "Other classes"


def _render_page(name):
    is_built_by_users = "Parameters\n" in getattr(ds, name).__doc__
    return f"::: dualsieve.{name}\n    options:\n      merge_init_into_class: {is_built_by_users}\n"

"""Builds the manual as a site. What only Sphinx needs is added here, so that the pages stay plain Markdown."""

import io
import re
from contextlib import redirect_stdout

import beamcast
from beamcast._frontends import cli

project, author, release = "beamcast", "The beamcast authors", beamcast.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", "beamcast", False
myst_heading_anchors = 3
default_role = "code"
highlight_language = "none"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_class_signature = "separated"
autodoc_default_options = {"members": True, "undoc-members": True, "exclude-members": "__init__, __new__"}


def add_contents(app, page, source):
    """Make the sidebar from the first page's links, and end the reference with the commands' help."""
    if page == "reference":
        for name in cli.COMMANDS:
            with redirect_stdout(io.StringIO()) as text:
                cli.main([name, "--help"])
            source[0] += f"\n### beamcast {name}\n\n```text\n{text.getvalue()}```\n"
    if page == "index":
        source[0] += "\n```{toctree}\n:hidden:\n" + "\n".join(re.findall(r"\]\(([\w-]+)\.md\)", source[0])) + "\n```\n"


def escape_formulas(app, what, name, documented, options, lines):
    """Keep the bars of |w| as text, where reStructuredText would read a substitution."""
    is_literal = False
    for number, line in enumerate(lines):
        is_literal = (is_literal and not line[:1].strip()) or line.endswith("::")
        if not is_literal and not line.lstrip().startswith(">>>"):
            lines[number] = re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line)


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", escape_formulas, priority=600)

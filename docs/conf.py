"""The manual as a site: `sphinx-build -W docs build/site`."""

import runpy
from pathlib import Path

from pygments.lexers import TextLexer

import steamfit

project, release = "steamfit", steamfit.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", "steamfit", False
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that a price in dollars stays text
myst_heading_anchors = 3
nb_execution_mode, nb_execution_raise_on_error, nb_execution_timeout = "force", True, 300
nb_output_stderr = "remove"

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = True


def _add_reference(_app, page, source):
    if page == "api":
        source[0] += runpy.run_path(str(Path(__file__).with_name("reference.py")))["as_myst"]()


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_reference)

"""Sphinx settings. The build needs no network."""

import dimod_qudit

project = "dimod-qudit"
release = dimod_qudit.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]

myst_heading_anchors = 3

autodoc_default_options = {"members": True, "show-inheritance": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_use_ivar = True

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_copyright = False
html_sidebars: dict[str, list[str]] = {"**": []}  # no page has subpages to list

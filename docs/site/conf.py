"""Sphinx's settings for the manual, which `./run docs` builds."""

import sys
from pathlib import Path

from gnuradio import ris

sys.path.insert(0, str(Path(__file__).parent))

project, release = "gr-ris", ris.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
extensions += ["contents", "companion_reference", "python_reference"]  # These are in this folder.

myst_heading_anchors = 3
smartquotes = False  # They would turn the two hyphens of a flag into a dash.
highlight_language = "none"

default_role = "literal"
add_module_names = False
autoclass_content = "both"  # A C++ class has its signature in the docstring of __init__.
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
python_maximum_signature_line_length = 100
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path, html_css_files = ["wrap.css"], ["wrap.css"]
html_title = f"gr-ris {release}"
html_show_copyright = html_show_sphinx = html_copy_source = False

"""Sphinx settings. The build uses no network, so it has no intersphinx."""

import importlib
import importlib.util
import pkgutil
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx_gallery.sorting import ExplicitOrder

import sklearn_relia

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"
sys.path.append(str(DOCS / "_ext"))

project = "sklearn-relia"
author = "The sklearn-relia developers"
copyright = author
release = sklearn_relia.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "link_names",
    "mathml",
    "run_code",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "literal"
myst_heading_anchors = 3
myst_enable_extensions = ["deflist", "dollarmath"]
html_math_renderer = "mathml"

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_sidebars = {"index": []}
html_theme_options = {"header_links_before_dropdown": 6}

autodoc_typehints = "none"  # the docstrings give types with their shapes
numpydoc_show_class_members = False

# What an example may lack, and the words by which it shows that it needs it.
NEURAL = (
    r"\b(\w*Cascade\w*Regressor|FeedForwardRegressor|InverseRMSEEnsemble"
    r"|sck|ann_monte_carlo|multi_output_network)\b"
)
PROGRAMS = {"ccx": r"\bccx\b"}
MODULES = {
    "torch": NEURAL,
    "skorch": NEURAL,
    "minisom": NEURAL,
    "pandas": r"\bpandas\b",
    "openpyxl": r"\bopenpyxl\b|\.xlsx\b",
    "distributed": r"\bdask\b",
    "matplotlib": r"\bmatplotlib\b|\bplotting\b",
}


def runnable_examples() -> str:
    """Return a pattern for the examples that can run here; the rest are only shown."""
    missing = {k: v for k, v in PROGRAMS.items() if not shutil.which(k)}
    missing |= {k: v for k, v in MODULES.items() if not importlib.util.find_spec(k)}
    names = []
    for path in sorted(EXAMPLES.glob("*.py")):
        source = path.read_text(encoding="utf-8")
        if lacks := [k for k, words in missing.items() if re.search(words, source)]:
            logging.getLogger(__name__).info(
                "%s is shown but not run: it needs %s", path.name, ", ".join(lacks)
            )
        else:
            names.append(re.escape(path.name))
    return rf"[\\/]({'|'.join(names)})$"


GALLERY = [
    "truss",
    "table_of_runs",
    "pipeline_search",
    "mixed_table",
    "frame_system",
    "rare_event",
    "design_change",
    "partial_factors",
    "friction_pile",
    "fragility_curve",
    "least_cost_design",
    "service_life",
    "proof_load",
    "surrogates_compared",
    "network_search",
    "buckling_formula",
    "calculix_beam",
    "resumed_study",
    "spreadsheet_study",
]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": runnable_examples(),
    "within_subsection_order": ExplicitOrder(
        [f"{name}.py" for name in GALLERY] + ["*"]
    ),
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
}


def write_api_index(app: Sphinx, config: Any) -> None:
    """List the `__all__` of every public module; autosummary makes the pages."""
    lines = [
        "API",
        "===",
        "",
        "The five solvers, `InputModel` and `Estimate` can also be imported from",
        "`sklearn_relia` itself. Classes with parameters have",
        "scikit-learn's `get_params` and `set_params`, and regressors its `score`.",
    ]
    found = [m.name for m in pkgutil.iter_modules(sklearn_relia.__path__)]
    first = ["solvers", "inputs", "runs", "surrogates", "methods", "learning"]
    for name in first + [n for n in found if n not in first and n[0] != "_"]:
        module = importlib.import_module(f"sklearn_relia.{name}")
        lines += ["", name, "-" * len(name), "", f".. automodule:: {module.__name__}"]
        lines += ["", ".. autosummary::", "   :toctree:", "   :nosignatures:", ""]
        lines += [f"   {member}" for member in module.__all__]
    # Afresh, or the page of a name that is no longer public would stay.
    folder = Path(app.srcdir) / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "index.rst").write_text("\n".join(lines) + "\n", encoding="utf-8")


def skip_foreign(app: Sphinx, what: str, name: str, obj: Any, *_: Any) -> bool | None:
    """Leave out methods of scikit-learn, which link into its own manual, and of str."""
    module = getattr(obj, "__module__", None) or ""
    of_str = getattr(obj, "__qualname__", "").startswith("str.")
    return True if of_str or module.partition(".")[0] == "sklearn" else None


def escape_shapes(app: Sphinx, *args: Any) -> None:
    """Keep the `n_features_in_` of a shape from being read as a link."""
    lines = args[-1]
    lines[:] = [
        re.sub(r"(?<=\w)_(?=[,)])", r"\\_", x) if " shape (" in x else x for x in lines
    ]


def setup(app: Sphinx) -> None:
    """Connect the hooks above."""
    app.connect("config-inited", write_api_index)
    app.connect("autodoc-process-docstring", escape_shapes, priority=900)
    app.connect("autodoc-skip-member", skip_foreign)

title: Motor Insurance Pricing
author: The Motorbook authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, "**.ipynb_checkpoints"]

# The one setting for the book's address on GitHub. Left empty, `motorbook build` asks the
# git remote. The Binder and repository buttons appear only when the address is known.
repository:
  url: ""
  branch: main
launch_buttons:
  binderhub_url: ""
  notebook_interface: jupyterlab

# `motorbook build` executes the notebooks, and writes their inline values in, before Sphinx starts.
execute:
  execute_notebooks: "off"
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  favicon: chapters/_static/favicon.svg

bibtex_bibfiles: [chapters/references.bib]

latex:
  latex_documents:
    targetname: motor-insurance-pricing.tex

sphinx:
  extra_extensions: [sphinx_exercise, sphinx-mathjax-offline]
  local_extensions:
    no_thebe: chapters/_ext
    page_details: chapters/_ext
    plain_binder: chapters/_ext
    print_layout: chapters/_ext
  recursive_update: true
  config:
    # Without this the theme draws a second header, whose hidden button takes over the phone's menu.
    html_theme_options:
      navbar_persistent: []
    language: en
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_static_path: [chapters/_static]
    html_css_files: [book.css]
    html_js_files: [check.js]
    latex_elements:
      papersize: a4paper
      extraclassoptions: openany
      fncychap: ""
      fvset: \fvset{fontsize=\footnotesize}
      printindex: ""
      preamble: |
        \usepackage{needspace}
        \AddToHook{env/sphinxthebibliography/before}{\renewcommand{\bibname}{References}}
        \AddToHook{env/tabulary/before}{\small}
        \AddToHook{env/longtable/begin}{\small}
        \IfFontExistsTF{DejaVu Sans Mono}{\setmonofont{DejaVu Sans Mono}[Scale=0.95]}{}
        \setlength{\tabcolsep}{4.5pt}
        \raggedbottom
    nb_merge_streams: true
    nb_render_markdown_format: myst

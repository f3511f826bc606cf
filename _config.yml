title: The generalized bathtub model
author: the bathtub contributors
copyright: "2026"
exclude_patterns: [".*", dist, book/_static, book/_tools, notebooks]

execute:
  execute_notebooks: force # A cache would keep stale numbers when the package changes.
  timeout: -1 # A slow machine is no error.
  stderr_output: remove-warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false # Only for PDF output, and it rules out a parallel build.

bibtex_bibfiles: [book/references.bib]

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.autosummary
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx.ext.mathjax
    - sphinx-mathjax-offline
    - sphinx_proof
  local_extensions:
    book_site: book/_tools
  config:
    language: en
    include_patterns: ["book/*", "book/api/*.rst"]
    html_static_path: [book/_static]
    html_favicon: book/_static/favicon.svg
    html_show_copyright: false
    html_context: {default_mode: auto} # Light or dark, as the reader prefers.
    html_theme_options:
      navigation_with_keys: false # The arrow keys belong to the sliders.
      navbar_persistent: [] # The sidebar has a search box already.
      show_toc_level: 2
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_execution_show_tb: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_ipywidgets_js: {} # The site has no kernel, so it needs no widget scripts.
    bibtex_reference_style: author_year
    suppress_warnings: [etoc.toctree] # autosummary adds the pages of book/api.md to the contents.
    templates_path: [book/_tools]
    autodoc_default_options: {members: true}
    add_module_names: false
    autodoc_typehints: none
    autodoc_member_order: bysource
    toc_object_entries_show_parents: hide
    napoleon_google_docstring: false
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_custom_sections: [[Attributes, params_style]]

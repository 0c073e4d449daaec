title: Steering while learning
author: the dualpkg contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, build, .pytest_cache, .hypothesis, "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: inline  # no cache to go stale, and prose can evaluate expressions
  timeout: 900
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true

sphinx:
  recursive_update: true
  extra_extensions: [sphinx_proof, sphinx_reredirects, sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon]
  local_extensions:
    sphinx_hooks: tools
  config:
    nb_execution_raise_on_error: true
    nb_eval_name_regex: ".*"
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    bibtex_reference_style: author_year
    bibtex_default_style: plain  # the list, in order of author
    default_role: code
    smartquotes_action: De  # dashes and ellipses alone: a curled "sweep" in a docstring is no longer Python
    napoleon_use_param: false
    napoleon_attr_annotations: false  # a field's stored type is narrower than what its argument accepts
    autodoc_typehints: none
    autodoc_member_order: bysource
    html_show_search_summary: false  # summaries are fetched, which file:// forbids
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files:
      - [download.js, {defer: defer}]
      - [enlarge.js, {defer: defer}]
      - [scroll-cue.js, {defer: defer}]
    redirects:  # a page that no longer exists: where its address leads, relative to that page
      book/outside: rivals.html
    html_theme_options:
      navbar_persistent: []

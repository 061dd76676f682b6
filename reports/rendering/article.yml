# The PDF. The fallback gives Pandoc the same options.
format:
  typst:
    papersize: a4
    margin: { x: 2.2cm, y: 2.3cm }
    fontsize: 10.5pt
    page-numbering: "1"
    citeproc: true
    link-citations: true
    filters: [article.lua]
    include-before-body: article.typ

project:
  type: website
  output-dir: _site
  execute-dir: project
  pre-render: reports/rendering/prerender.py
  post-render: reports/rendering/postrender.py # The PDF, in the Typst format of reports/article.yml.
  render:
    - reports/index.qmd # First, so that _site/index.html leads to it.
    - reports/*.qmd

website:
  title: kddclust
  search: false # It needs a server, and the site is read from disk.
  navbar:
    collapse-below: xl
    left: # Also the order of the PDF.
      - { text: Summary, href: reports/index.qmd }
      - { text: Method, href: reports/method.qmd }
      - { text: Univariate, href: reports/univariate.qmd }
      - { text: Bivariate, href: reports/bivariate.qmd }
      - { text: Readings, href: reports/readings.qmd }
      - { text: Images, href: reports/images.qmd }
      - { text: Discrepancies, href: reports/discrepancies.qmd }
      - { text: Beyond, href: reports/beyond.qmd }
      - { text: Discussion, href: reports/discussion.qmd }
      - { text: Tutorial, href: reports/tutorial.qmd }
      - { text: Code, href: reports/code.qmd }
      - { text: PDF, href: reports/replication.pdf }

bibliography: reports/rendering/references.bib
link-citations: true

# Ours are R1, R2 and so on, so that "Table 4" always means the paper's. Quarto takes one label from
# each span, and starts again on every page.
crossref:
  fig-labels: &ours "[R1]{}[R2]{}[R3]{}[R4]{}[R5]{}[R6]{}[R7]{}[R8]{}[R9]{}[R10]{}[R11]{}[R12]{}"
  tbl-labels: *ours

execute:
  freeze: false # Quarto's cache does not see a changed library; the studies have their own.
  daemon: false

format:
  html:
    css: reports/rendering/site.css
    toc: true
    html-math-method: mathml
    fig-format: svg
    keep-md: true # The PDF is made from the executed pages.
    grid:
      body-width: 900px
      sidebar-width: 100px

project:
  type: website
  output-dir: _site
  execute-dir: project
  pre-render: reports/prerender.py
  post-render: reports/postrender.py # The PDF, in the Typst format of reports/article.yml.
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
      - { text: PDF, href: reports/replication.pdf }

bibliography: reports/references.bib
link-citations: true

# Letters, so that "Table 4" always means the paper's.
crossref:
  fig-labels: alpha A
  tbl-labels: alpha A

execute:
  freeze: false # Quarto's cache does not see a changed library; the studies have their own.
  daemon: false

format:
  html:
    css: reports/site.css
    toc: true
    html-math-method: mathml
    fig-format: svg
    keep-md: true # The PDF is made from the executed pages.
    grid:
      body-width: 900px
      sidebar-width: 100px

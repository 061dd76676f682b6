// The PDF's counterpart of site.css. article.lua calls the functions.
#let printed(body) = text(fill: rgb("#17508c"), style: "italic", body)
#let differs(body) = text(fill: rgb("#a8320a"), weight: "bold", body)
#let fails = differs
#let holds(body) = text(fill: rgb("#17653a"), weight: "bold", body)
#let qualified(body) = text(fill: rgb("#7a5200"), weight: "bold", body)
#let evidence(body) = text(fill: luma(70), size: 0.92em, body)
#let se(body) = text(fill: luma(90), size: 0.85em, body)
#let notice(body) = block(
  fill: rgb("#fff6e0"), stroke: (left: 2pt + rgb("#d99a00")), inset: 8pt, width: 100%, body,
)
#let caption(body, sticky: false) = block(sticky: sticky, width: 100%, align(left, text(9pt, body)))
#let centred(breakable, body) = block(breakable: breakable, width: 100%, align(center, body))
#let float(breakable, body) = block(
  breakable: breakable, width: 100%, above: 1.4em, below: 1.4em, align(center, body),
)

#show link: set text(fill: rgb("#0b4a8c"))
#show heading: set block(above: 1.6em, below: 0.9em)
#show heading.where(level: 1): set text(1.15em)
#show raw.where(block: true): set text(7.3pt)
#show raw.where(block: true): set par(justify: false)
#show raw.where(block: true): set block(fill: luma(246), inset: 6pt, width: 100%)

#set table(inset: (x: 5pt, y: 3.5pt), stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.3pt + luma(200) }))
#set table.hline(stroke: none)
#show table: set text(8.5pt, number-width: "tabular")
#show table: set par(justify: false, leading: 0.45em)
#show table.cell.where(y: 0): strong
#set table.cell(breakable: false)

// R1, R2 and so on, so that "Table 4" always means the paper's. Its own floats carry their number as text.
#show figure.where(kind: "quarto-float-fig"): set figure(numbering: n => "R" + str(n))
#show figure.where(kind: "quarto-float-tbl"): set figure(numbering: n => "R" + str(n))
#show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
#show figure.where(kind: table): set block(breakable: true)
#show figure.caption: it => caption(it, sticky: it.position == top)

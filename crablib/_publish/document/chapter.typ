// Sets document.json, which pdf.py writes. Its texts are strings, and nothing here evaluates one.
#let data = json("document.json")
#let (ink, muted, accent, tint) = (rgb("1d2429"), rgb("47525b"), rgb("0b4f79"), rgb("f3f6f8"))
#let sans = ("Arial", "Liberation Sans", "Helvetica", "DejaVu Sans", "Libertinus Serif")

// ---- Equations

#let symbols(shapes) = {
  for shape in shapes {
    let kind = shape.kind
    if kind == "matrix" {
      let rows = shape.parts.first().map(line => line.parts.map(symbols))
      if shape.text.starts-with("right left") {
        rows.map(cells => cells.join($&$.body)).join(linebreak())
      } else {
        math.mat(delim: none, align: if shape.text.starts-with("left") { left } else { center }, column-gap: 1em, ..rows)
      }
      continue
    }
    let parts = ()
    for part in shape.parts { parts.push(symbols(part)) }
    let whole(i) = [#parts.at(i)]
    if kind == "symbol" { [#symbol(shape.text)] }
    else if kind == "word" { math.upright([#shape.text]) }
    else if kind == "function" { math.op(shape.text) }
    else if kind == "space" { h(float(shape.text) * 1em) }
    else if kind == "fraction" { math.frac(whole(0), whole(1)) }
    else if kind == "stack" { math.mat(delim: none, (whole(0),), (whole(1),)) }
    else if kind == "root" { math.root(parts.at(1), whole(0)) }
    else if kind == "scripts" { math.attach(whole(0), b: parts.at(1), t: parts.at(2)) }
    else if kind == "limits" { math.attach(math.limits(whole(0)), b: parts.at(1), t: parts.at(2)) }
    else if kind == "accent" { math.accent(whole(0), shape.text) }
    else if kind == "fenced" { math.lr([#parts.join()]) }
  }
}

// ---- Text

#let words(nodes) = {
  []
  for node in nodes {
    if type(node) == str { node; continue }
    let kind = node.kind
    if kind == "code" { raw(node.text) }
    else if kind == "maths" { math.equation([#symbols(node.shapes)], alt: node.alt) }
    else if kind == "break" { linebreak() }
    else if kind == "link" { link(node.to, words(node.content)) }
    else if kind == "jump" { link(label(node.to), words(node.content)) }
    else if kind == "unbroken" { box(words(node.content)) }
    else if kind == "number" { box(link(label(node.to), words(node.content))) }
    else { (em: emph, strong: strong, sub: sub, sup: super, footnote: footnote).at(kind)(words(node.content)) }
  }
}

#let anchored(body, anchor) = if anchor == "" { body } else { [#body#label(anchor)] }

#let exhibit(body, node, kind) = anchored(
  figure(body, kind: kind, numbering: _ => node.number, caption: words(node.caption), gap: 7pt),
  node.anchor,
)

#let tabulated(node) = {
  let cells = {
    set text(font: sans, size: node.size * 1pt, hyphenate: false)
    set par(leading: 0.45em)
    set block(spacing: 6pt)
    table(
      columns: node.widths.map(width => width * 1pt),
      inset: (x: node.padding * 1pt, y: 2.6pt),
      stroke: (_, y) => if y == 0 { (top: 0.9pt + ink, bottom: 0.5pt + ink) },
      align: (x, y) => (if node.left.at(x) { left } else { right }) + (if y == 0 { bottom } else { top }),
      fill: (x, y) => if (y, x) in node.shaded { rgb("d9d9d9") } else if y > 0 and calc.even(y) { tint },
      table.header(..node.header.map(cell => text(weight: "bold", words(cell)))),
      ..node.cells.map(cell => table.cell(words(cell), breakable: false)),
      table.hline(stroke: 0.9pt + ink),
    )
    if node.note != () { block(above: 6pt, width: 100%, text(size: 8pt, fill: muted, words(node.note))) }
  }
  // A long table starts only where its caption and a few rows have room.
  if node.breakable { block(height: 1.5in, breakable: false, above: 1.5em, below: 0pt); v(-1.5in) }
  show figure: set block(breakable: node.breakable, above: if node.breakable { 0pt } else { 1.5em })
  if node.number == "" { block(cells) } else {
    let end = if node.anchor != "" { place[#metadata((node.anchor, node.number))<table-end>] }
    exhibit(block(width: 100%, align(left, cells + end)), node, table)
  }
}

// Names the table that runs on to this page, if one does.
#let continued = context {
  let ends = query(selector(<table-end>).after(here()))
  if ends != () {
    let (anchor, number) = ends.first().value
    if locate(label(anchor)).page() < here().page() {
      place(bottom + left, dy: 1.9em, text(size: 9pt, fill: ink)[*Table #number,* continued])
    }
  }
}

#let callout(body, colour: accent) = block(
  width: 100%, fill: tint, stroke: (left: 2.5pt + colour), inset: (x: 9pt, y: 7pt), body,
)

#let blocks(nodes) = {
  []
  for (i, node) in nodes.enumerate() {
    let kind = node.kind
    if kind == "paragraph" {
      let paragraph = par(words(node.content), hanging-indent: if node.anchor == "" { 0pt } else { 1.5em })
      let leads = i + 1 < nodes.len() and nodes.at(i + 1).kind == "equation"
      if leads or node.anchor != "" { anchored(block(paragraph, sticky: leads), node.anchor) } else { paragraph }
    } else if kind == "heading" {
      anchored(heading(level: node.level, outlined: node.listed, bookmarked: true, words(node.content)), node.anchor)
    } else if kind == "items" {
      let items = ()
      for item in node.items { items.push(blocks(item)) }
      if node.start == none { list(..items) } else { enum(start: node.start, ..items) }
    } else if kind == "quote" {
      callout(blocks(node.content))
    } else if kind == "listing" {
      block(width: 100%, fill: tint, inset: 7pt, raw(node.text, block: true))
    } else if kind == "equation" {
      let numbering = if node.number != "" { _ => "(" + node.number + ")" }
      anchored(math.equation([#symbols(node.shapes)], block: true, alt: node.alt, numbering: numbering), node.anchor)
    } else if kind == "figure" {
      exhibit(image(node.file, width: node.width * 1pt, alt: node.alt), node, image)
    } else if kind == "table" {
      tabulated(node)
    } else if kind == "turned" {
      page(flipped: true, blocks(node.content))
    }
  }
}

// ---- The look of the page

#set document(title: data.title, author: data.authors, description: data.series)
#set text(font: "Libertinus Serif", size: 11pt, lang: "en", fill: ink)
#set par(leading: 0.6em, spacing: 1em)
#set list(indent: 0.6em, spacing: 0.75em)
#set enum(indent: 0.4em, spacing: 0.75em)
#set page(
  paper: "us-letter",
  margin: 1in,
  header-ascent: 24pt,
  header: context if here().page() > 1 {
    set text(font: sans, size: 8pt, fill: muted)
    grid(columns: (1fr, auto), column-gutter: 2em, data.title, if data.occasion == "" { data.series } else { data.occasion })
    continued
  },
  footer: context align(center, text(font: sans, size: 8.5pt, fill: muted, counter(page).display())),
)
#show title: set text(font: sans, size: 22pt, weight: "bold")
#show heading: set text(font: sans, size: 9.5pt, weight: "bold")
#show heading: set block(above: 1.6em, below: 0.9em)
#show heading.where(level: 1): set text(size: 14pt, fill: accent)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 3): set text(size: 10pt)
#show heading.where(level: 4): set text(weight: "regular", style: "italic")
#show link: set text(fill: accent)
#show figure: set block(above: 1.5em, below: 1.5em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => block(width: 100%, sticky: it.position == top, align(left, {
  set text(font: sans, size: 9pt)
  strong[#it.supplement~#context it.counter.display(it.numbering).]
  [ ]
  it.body
}))
#show outline.entry.where(level: 1): set block(above: 0.95em)
#show outline.entry.where(level: 1): set text(weight: "bold")

// ---- Title page and contents

#v(1.1in)
#par(text(font: sans, size: 10pt, weight: "bold", fill: accent, data.series))
#title()
#par(text(font: sans, size: 10.5pt, fill: muted, words(data.subtitle)))
#v(0.25in)
#for (i, line) in data.byline.enumerate() {
  par(text(size: if i == 0 { 13pt } else { 10.5pt }, words(line)), spacing: 0.75em)
}
#if data.occasion != "" { v(0.1in); par(text(size: 12pt, data.occasion)) }
#v(0.35in)
#if data.headline != () {
  set text(font: sans)
  block(width: 100%, stroke: (top: 1.5pt + accent, bottom: 0.5pt + muted), inset: (y: 12pt), grid(
    columns: data.headline.map(_ => 1fr),
    ..data.headline.map(((name, value, more)) => {
      set par(spacing: 7pt)
      par(text(size: 8.5pt, fill: muted, words(name)))
      par(text(size: 14pt, weight: "bold", words(value)))
      par(text(size: 8.5pt, fill: muted, words(more)))
    }),
  ))
}
#for alert in data.alerts { callout(par(alert), colour: rgb("b34700")) }
#if data.disclaimer != "" { v(1fr); par(text(size: 9pt, fill: muted, data.disclaimer)) }
#pagebreak()

#{
  set text(size: 10pt)
  set par(leading: 0.5em)
  outline(indent: 1.2em)
  if data.abbreviations != () {
    let entries = data.abbreviations.map(((short, long)) => terms.item(box(width: 5em, words(short)), words(long)))
    block(above: 2em, breakable: entries.len() > 40, {
      heading(outlined: false, bookmarked: true)[Abbreviations]
      terms(..entries)
    })
  }
}
#pagebreak()

#blocks(data.blocks)

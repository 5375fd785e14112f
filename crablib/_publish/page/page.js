// Draws a page's charts, connects its sliders to their table, and keeps wide things within the screen and the paper.
const specs = JSON.parse(document.getElementById("charts").textContent);
const FULL_WIDTH = 680; // of a chart with its axis
const SMALLEST_SCALE = 0.7; // below this its labels cannot be read, so it scrolls instead
const PAPER_WIDTH = 670;

// On a narrow screen, set panels and legends in fewer columns and shorten the plots, rather than shrink the text.
function narrow(node, share) {
  if (node.hconcat) {
    node.vconcat = node.hconcat;
    delete node.hconcat;
    return;
  }
  if (node.concat && node.columns) {
    const columns = Math.max(1, Math.round(node.columns * share - 0.1));
    const gain = (share * Math.min(node.columns, node.concat.length)) / columns;
    node.concat.forEach((part) => narrow(part, gain));
    node.columns = columns;
  } else if (node.facet && node.columns && typeof node.spec.width === "number") {
    const columns = Math.max(1, Math.round(node.columns * share - 0.1));
    narrow(node.spec, (share * node.columns) / columns);
    node.columns = columns;
  } else if (node.vconcat) {
    node.vconcat.forEach((part) => narrow(part, share));
  } else if ((node.mark || node.layer) && typeof node.width !== "object" && !node.encoding?.column) {
    node.width = (node.width ?? FULL_WIDTH - 60) * share;
    narrowBars(node, share);
  }
}

function narrowBars(node, share) {
  if (node.mark?.type === "bar" && node.mark.size) node.mark.size *= share;
  node.layer?.forEach((layer) => narrowBars(layer, share));
}

function narrowLegends(node, share) {
  if (node.legend?.columns) node.legend.columns = Math.max(1, Math.floor(node.legend.columns * share));
  for (const [key, child] of Object.entries(node)) {
    if (child && typeof child === "object" && !["datasets", "data", "params"].includes(key)) narrowLegends(child, share);
  }
}

function connect(panel, view) {
  const inputs = [...panel.querySelectorAll(".vega-bind input")];
  const outputs = inputs.map((input) => input.parentNode.appendChild(document.createElement("output")));
  const starts = inputs.map((input) => view.signal(input.name));
  const sliders = view.signal("sliders");
  const update = () => {
    const [explored, buffered] = [view.signal("explored"), view.signal("buffered")];
    const cells = [...explored.cells, ...buffered.cells];
    panel.querySelectorAll("[data-cell]").forEach((cell, i) => (cell.textContent = cells[i] ?? "–"));
    panel.querySelector(".alert").textContent = explored.problem;
    const settings = [...explored.settings, ...view.signal("buffer_settings")[view.signal("abc_buffer_position")]];
    panel.querySelector("code").textContent = settings.map((setting) => `--set ${setting}`).join(" ");
    inputs.forEach((input, i) => {
      const { labels, start } = sliders[input.name];
      const [value, more] = [document.createElement("b"), document.createElement("small")];
      value.textContent = labels[view.signal(`${input.name}_position`)];
      more.textContent = ` (recommended: ${labels[start]})`;
      outputs[i].replaceChildren(value, more);
      input.setAttribute("aria-valuetext", value.textContent);
    });
  };
  for (const input of inputs) view.addSignalListener(input.name, () => view.runAfter(update));
  panel.querySelector("button").addEventListener("click", () => {
    inputs.forEach((input, i) => view.signal(input.name, starts[i]));
    view.runAsync();
  });
  update();
}

async function draw(element) {
  const { $schema, ...spec } = specs[element.dataset.chart];
  const panel = element.closest(".sliders");
  if (panel) delete spec.title; // the table says it
  const share = (element.clientWidth / 0.85 - 60) / (FULL_WIDTH - 60);
  if (element.clientWidth && share < 0.85) {
    narrow(spec, share);
    narrowLegends(spec, share);
  }
  const options = { mode: "vega-lite", renderer: "svg", actions: false, defaultStyle: false };
  try {
    const { view } = await window.vegaEmbed(element, spec, { ...options, bind: panel?.querySelector(".controls") });
    const svg = element.querySelector("svg");
    svg.style.minWidth = `${Math.min(svg.viewBox.baseVal.width, FULL_WIDTH) * SMALLEST_SCALE}px`;
    if (panel) connect(panel, view);
  } catch (error) {
    element.textContent = `This chart could not be drawn. ${element.ariaLabel}`;
    console.error(error);
  }
}

// One chart at a time, so that the text can be read meanwhile. Printing cannot wait, and draws the rest at once.
const waiting = [...document.querySelectorAll("[data-chart]")];
async function drawAll() {
  while (waiting.length) {
    const until = performance.now() + 200;
    while (waiting.length && performance.now() < until) await draw(waiting.shift());
    await new Promise((resume) => setTimeout(resume));
  }
  allowKeyboardScrolling();
  document.body.dataset.drawn = "all";
}

// Whatever scrolls takes the keyboard's focus, under the name of its caption.
function allowKeyboardScrolling() {
  for (const box of document.querySelectorAll(".scrolls, .chart, .math.block")) {
    if (box.scrollWidth <= box.clientWidth && box.scrollHeight <= box.clientHeight) continue;
    box.tabIndex = 0;
    if (box.role) continue;
    box.role = "group";
    box.ariaLabel = box.closest("figure")?.querySelector("figcaption")?.textContent ?? "Scrolls sideways";
  }
}

function fitToPaper(table) {
  table.style.width = "min-content";
  const paper = document.body.classList.contains("overview") ? 1.3 * PAPER_WIDTH : PAPER_WIDTH;
  const inPrint = 0.87 * table.offsetWidth; // print has smaller type
  table.style.width = "";
  table.style.setProperty("--fit", Math.min(1, paper / inPrint));
}

// Words keep room to be read, however many columns of numbers stand beside them.
for (const cell of document.querySelectorAll(".table td.text")) {
  cell.style.minWidth = `${Math.min(0.6 * cell.textContent.length + 1, cell.textContent.length > 60 ? 16 : 11)}em`;
}

for (const table of document.querySelectorAll("main table")) {
  const box = Object.assign(document.createElement("div"), { className: "scrolls" });
  table.replaceWith(box);
  box.append(table);
  if (!table.closest(".sliders")) fitToPaper(table);
  if (table.querySelector("th")?.textContent === "Year") box.scrollTop = box.scrollHeight; // the latest years
}

// The contents mark the heading being read, and list the subsections of its section.
const links = [...document.querySelectorAll("nav > ol a")];
function markPlace() {
  if (!links.length) return;
  const passed = (link) => document.getElementById(link.hash.slice(1)).getBoundingClientRect().top < innerHeight / 4;
  const current = links.findLast(passed) ?? links[0];
  for (const link of links) {
    link.ariaCurrent = link === current ? "location" : null;
    link.parentNode.classList.toggle("open", link.dataset.section === current.dataset.section);
  }
}
addEventListener("scroll", markPlace, { passive: true });
markPlace();

addEventListener("resize", allowKeyboardScrolling);
addEventListener("beforeprint", () => waiting.splice(0).forEach(draw));
drawAll();

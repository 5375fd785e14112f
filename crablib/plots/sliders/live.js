// The results beside a notebook's sliders. Python sends `shown`, and the charts redraw without being rebuilt.
const embedChart = window.vegaEmbed;

export default {
  async render({ model, el }) {
    el.classList.add("crablib-results", "tex2jax_ignore", "mathjax_ignore");
    el.innerHTML = `<div class="line"><input readonly aria-label="Explored settings"
      placeholder="Explored settings appear here as a --set line"><button type="button">Copy</button></div>
      <div class="numbers"><div class="table"></div><div class="chart"></div></div>`;
    const [line, table, chart] = ["input", ".table", ".chart"].map((part) => el.querySelector(part));
    el.querySelector("button").addEventListener("click", () => {
      line.select();
      if (navigator.clipboard) navigator.clipboard.writeText(line.value);
      else document.execCommand("copy");
    });
    const { $schema, ...spec } = structuredClone(model.get("spec"));
    const options = { mode: "vega-lite", renderer: "svg", actions: false, defaultStyle: false };
    const { view, finalize } = await embedChart(chart, spec, options);
    const update = () => {
      const shown = model.get("shown");
      el.classList.toggle("stale", shown.stale);
      line.value = shown.stale ? "" : shown.settings;
      table.innerHTML = shown.table;
      view.signal("explored", shown.explored).signal("buffered", shown.buffered).runAsync();
    };
    model.on("change:shown", update);
    update();
    return finalize;
  },
};

"use strict";
// Draws a chart that Python has described, in the report and in the app.

const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3d4c57" };
const AXIS = {
  automargin: true,
  ticks: "",
  ticklabelstandoff: 5,
  gridcolor: "#edf0f2",
  zerolinecolor: "#c3ccd2",
  title: { standoff: 10, font: { size: 12 } },
};
const TEMPLATE = {
  layout: {
    font: FONT,
    margin: { l: 8, r: 12, t: 24, b: 8 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const SAVE = {
  name: "Save as a picture",
  icon: Plotly.Icons.camera,
  click: (plot) => {
    const { data, layout, clientWidth: width, clientHeight: height } = plot;
    const showlegend = plot.previousElementSibling.childElementCount > 0;
    const options = { width, height, scale: 2, filename: plot.closest("figure").id };
    return Plotly.downloadImage({ data, layout: { ...layout, showlegend } }, options);
  },
};
// Named one by one, so that no button that sends a chart anywhere can appear.
const CONFIG = { displaylogo: false, typesetMath: false, modeBarButtons: [[SAVE, "resetScale2d"]] };
const NARROW_PX = 440;
const MARKS = { diamond: "◆", star: "★", x: "✖", "triangle-up": "▲", "triangle-down": "▼" };

// Python escapes text for Plotly, which reads it as markup.
const unescaped = (text) =>
  text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

function added(parent, tag, style, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  Object.assign(element.style, style);
  element.textContent = text;
  return element;
}

function drawSwatch(button, { type, mode, marker, line, fillcolor }) {
  const colour = fillcolor ?? marker?.color ?? line?.color;
  if (type === "bar" || fillcolor) {
    added(button, "span", { width: "12px", height: "12px", background: colour });
  } else if (mode === "markers") {
    added(button, "span", { color: colour }, MARKS[marker?.symbol?.replace("-open", "")] ?? "●");
  } else {
    const dash = { dot: "dotted", dash: "dashed" }[line?.dash] ?? "solid";
    added(button, "span", { width: "18px", borderTop: `2px ${dash} ${colour}` });
  }
}

// Plotly's own legend takes its room from the chart, and hides what does not fit. This one wraps.
function drawLegend(legend, { data, layout }, redraw) {
  const named = data.filter(({ name, showlegend }) => name && showlegend !== false);
  legend.replaceChildren();
  if (!(layout.showlegend ?? data.length > 1)) return;
  const isOn = ({ visible }) => visible !== "legendonly";
  for (const trace of [...named.filter(isOn), ...named.filter((own) => !isOn(own))]) {
    const button = added(legend, "button", {
      ...{ display: "flex", alignItems: "center", gap: "5px", padding: "2px 0", border: "0" },
      ...{ background: "none", color: FONT.color, font: "inherit", cursor: "pointer" },
    });
    const mark = () => {
      button.setAttribute("aria-pressed", isOn(trace));
      button.style.opacity = isOn(trace) ? "1" : "0.45";
    };
    button.type = "button";
    drawSwatch(button, trace);
    added(button, "span", {}, unescaped(trace.name)).className = "legendtext";
    button.addEventListener("click", () => {
      const visible = isOn(trace) ? "legendonly" : true;
      const inGroup = ({ legendgroup }) => legendgroup && legendgroup === trace.legendgroup;
      for (const own of [trace, ...data.filter(inGroup)]) own.visible = visible;
      mark();
      redraw();
    });
    mark();
  }
}

// Long names of rows would leave the bars no room, so each then stands over its own row.
function withNamesThatFit({ data, layout }, width) {
  const { ticktext, range } = layout.yaxis ?? {};
  if (!ticktext || !range) return layout;
  const letters = Math.max(...ticktext.flatMap((name) => name.split("<br>")).map((l) => l.length));
  if (6 * letters < 0.4 * width) return layout;
  const half = Math.max(0, ...data.map((trace) => trace.width ?? 0)) / 2;
  const names = ticktext.map((text, row) => ({
    ...{ text, y: row - half, yanchor: "bottom", yshift: half ? 1 : 7 },
    ...{ x: 0, xref: "paper", xanchor: "left" },
    ...{ align: "left", showarrow: false, borderpad: 0, bgcolor: "#ffffffcc" },
    font: { size: Math.max(9, Math.min(12, Math.floor((2 * (width - 20)) / letters))) },
  }));
  return {
    ...layout,
    yaxis: { ...layout.yaxis, showticklabels: false, range: [range[0] - 0.15, range[1] - 0.3] },
    annotations: [...(layout.annotations ?? []), ...names],
  };
}

function drawChart(id, views) {
  const figure = document.getElementById(id);
  const [plot, menu] = [".plot", "select"].map((selector) => figure.querySelector(selector));
  const legend = figure.querySelector(".legend") ?? document.createElement("div");
  legend.className = "legend";
  Object.assign(legend.style, { display: "flex", flexWrap: "wrap", gap: "0 14px" });
  Object.assign(legend.style, { marginTop: "6px", fontSize: "12px" });
  plot.before(legend);
  let view;
  let drawnAt;
  const size = () => `${plot.clientWidth} × ${plot.clientHeight}`;

  function draw() {
    drawnAt = size();
    const { clientWidth: width, clientHeight: height } = plot;
    const { data, layout } = structuredClone(view);
    const roomy = width > NARROW_PX && !matchMedia("(hover: none)").matches;
    // Under a finger the toolbar would never go away, and a drag must scroll the page.
    const fitted = { ...withNamesThatFit({ data, layout }, width), dragmode: roomy && "zoom" };
    const all = { template: TEMPLATE, ...fitted, ...(width && { width, height }), showlegend: false };
    return Plotly.newPlot(plot, data, all, { ...CONFIG, displayModeBar: roomy && "hover" });
  }

  function show(number) {
    view = structuredClone(views[number]);
    if (view.caption) figure.querySelector("figcaption p").textContent = view.caption;
    drawLegend(legend, view, draw);
    return draw();
  }

  if (menu) menu.onchange = () => show(menu.selectedIndex);
  const isNew = !plot.refit;
  // Plotly cannot measure its text on the scaled page that is printed.
  const canFit = () => plot.clientWidth && !matchMedia("print").matches;
  plot.refit = () => canFit() && size() !== drawnAt && draw();
  const drawn = show(0);
  if (isNew) new ResizeObserver(() => plot.refit()).observe(plot);
  return drawn;
}

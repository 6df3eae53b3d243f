"use strict";
// Draws a chart that Python has described, in the report and in the app.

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
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3d4c57" },
    margin: { l: 8, r: 12, t: 24, b: 8 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  // Named one by one, so that no button that sends a chart anywhere can appear.
  modeBarButtons: [["toImage", "resetScale2d"]],
};

function drawChart(id, views) {
  const figure = document.getElementById(id);
  const draw = (number) => {
    const { data, layout } = structuredClone(views[number]);
    const plot = figure.querySelector(".plot");
    // On a phone, the legend of series that are switched off would leave no room for the chart.
    const shown = data.filter(({ visible }) => visible !== "legendonly" || plot.clientWidth > 500);
    return Plotly.newPlot(plot, shown, { template: TEMPLATE, ...layout }, CONFIG);
  };
  const menu = figure.querySelector("select");
  menu?.addEventListener("change", () => draw(menu.selectedIndex));
  return draw(0);
}


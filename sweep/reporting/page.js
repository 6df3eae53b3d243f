"use strict";
// Draws what Python has computed. Text enters the page through textContent alone.

const content = JSON.parse(document.getElementById("content").textContent);

const PAGE_ROWS = 20;
const numbers = (options) => new Intl.NumberFormat("en-US", options).format;
const ONE_DECIMAL = { minimumFractionDigits: 1, maximumFractionDigits: 1 };
const FORMATS = {
  number: numbers({ maximumSignificantDigits: 6 }),
  money: numbers({ maximumFractionDigits: 0 }),
  rate: numbers({ style: "percent", ...ONE_DECIMAL }),
  years: numbers(ONE_DECIMAL),
};

function cellText(kind, value) {
  if (value === null) return { badge: "", years: "never" }[kind] ?? "–";
  return kind in FORMATS ? FORMATS[kind](value).replace("-", "−") : String(value);
}

function drawTable({ columns, rows }) {
  const section = document.getElementById("cases");
  const find = (selector) => section.querySelector(selector);
  const badge = columns.findIndex(({ kind }) => kind === "badge");
  const texts = (row) => row.map((value, at) => cellText(columns[at].kind, value));
  let sorted = rows;
  let shown = rows;
  let first = 0;

  function showPage(start) {
    first = start;
    const body = find("tbody");
    body.replaceChildren();
    for (const row of shown.slice(first, first + PAGE_ROWS)) {
      const line = body.insertRow();
      line.className = row[badge]?.split(" ")[0] ?? "";
      texts(row).forEach((text, at) => {
        const cell = line.insertCell();
        cell.textContent = text;
        cell.className = columns[at].kind;
        cell.classList.toggle("negative", typeof row[at] === "number" && row[at] < 0);
      });
    }
    const ends = [first + 1, first + body.rows.length, shown.length].map(FORMATS.money);
    find(".pager span").textContent = shown.length
      ? `${ends[0]} to ${ends[1]} of ${ends[2]}`
      : "No case matches";
    find("#previous").disabled = first === 0;
    find("#next").disabled = first + PAGE_ROWS >= shown.length;
  }

  function filter() {
    const words = find("input").value.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = (row) => {
      const text = texts(row).join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    };
    shown = words.length ? sorted.filter(matches) : sorted;
    showPage(0);
  }

  function sortBy(at, heading) {
    const before = heading.getAttribute("aria-sort");
    const highFirst = ["money", "rate"].includes(columns[at].kind);
    const descending = before ? before === "ascending" : highFirst;
    find("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    sorted = [...rows].sort(({ [at]: a }, { [at]: b }) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return ((a > b) - (a < b)) * (descending ? -1 : 1);
    });
    filter();
  }

  columns.forEach(({ label, kind }, at) => {
    const heading = find("thead tr").appendChild(document.createElement("th"));
    heading.className = kind;
    heading.scope = "col";
    if (!label) return;
    heading.appendChild(document.createElement("button")).textContent = label;
    heading.addEventListener("click", () => sortBy(at, heading));
  });
  find("th").setAttribute("aria-sort", "ascending");
  find("input").addEventListener("input", filter);
  find("#previous").addEventListener("click", () => showPage(first - PAGE_ROWS));
  find("#next").addEventListener("click", () => showPage(first + PAGE_ROWS));
  showPage(0);
}

drawTable(content.table);
Promise.all(Object.entries(content.views).map(([id, views]) => drawChart(id, views))).then(() => {
  document.body.dataset.drawn = "true";
});

"use strict";
// Draws what Python has computed. Text enters the page through textContent alone.

const content = JSON.parse(document.getElementById("content").textContent);

const PAGE_ROWS = 20;
const MOST_SUGGESTED = 30;
const numbers = (options) => new Intl.NumberFormat("en-US", options).format;
const ONE_DECIMAL = { minimumFractionDigits: 1, maximumFractionDigits: 1 };
const FORMATS = {
  number: numbers({ maximumSignificantDigits: 6 }),
  share: numbers({ style: "percent", maximumSignificantDigits: 6 }),
  money: numbers({ maximumFractionDigits: 0 }),
  rate: numbers({ style: "percent", ...ONE_DECIMAL }),
  years: numbers(ONE_DECIMAL),
};
const SIZES = { k: 1e3, M: 1e6, m: 1e6, B: 1e9, b: 1e9 };
const RELATIONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

function cellText(kind, value) {
  if (value === null) return { badge: "", years: "never" }[kind] ?? "–";
  return kind in FORMATS ? FORMATS[kind](value).replace("-", "−") : String(value);
}

// A number as a reader types it, such as "2 h", "$1.5M" or "13.6%", and half its last digit.
function typedNumber(kind, text) {
  const found = text.replace(/[$€£]|,(?=\d{3})/g, "").match(/^\s*(-?\d*)(\.\d*)?\s*([^\d,]*)$/);
  const value = found ? parseFloat(found[1] + (found[2] ?? "")) : NaN;
  if (Number.isNaN(value)) return null;
  const money = kind === "money" && SIZES[found[3].trim()];
  const size = money || (["rate", "share"].includes(kind) ? 0.01 : 1);
  return { value: value * size, half: (size * 10 ** (1 - (found[2]?.length ?? 1))) / 2 };
}

// A test of a column's values, or null where the text cannot be read.
function numberTest(kind, text) {
  const [, relation, rest] = text.match(/^(<=|>=|<|>|=?)(.*)$/);
  const ends = rest.split(/\s+to\s+|\.\./).map((end) => typedNumber(kind, end));
  if (ends.includes(null)) return null;
  const [first, last] = [ends[0].value, ends.at(-1).value].map((end) => +end.toPrecision(12));
  if (relation in RELATIONS) return (value) => RELATIONS[relation](value, first);
  if (ends.length > 1) return (value) => first <= value && value <= last;
  // A setting is matched as it is shown, and a figure to as many digits as were typed.
  const near = ["number", "share"].includes(kind) ? 5e-6 * Math.abs(first) : ends[0].half;
  return (value) => Math.abs(value - first) <= near;
}

function columnTest(kind, typed, shown) {
  const text = typed.trim().replaceAll("−", "-").replace("≤", "<=").replace("≥", ">=");
  if (!/[^<>=\s-]/.test(text)) return () => true;
  const lower = (value) => cellText(kind, value).toLowerCase();
  const named = (part) => shown.has(part.toLowerCase());
  const tests = (named(text) ? [text] : text.split(/\s+or\s+|[,;]\s+/)).map((part) => {
    if (kind in FORMATS && part !== "never") {
      const test = numberTest(kind, part);
      return test && ((value) => value !== null && test(value));
    }
    const words = part.toLowerCase();
    return (value) => (named(part) ? lower(value) === words : lower(value).includes(words));
  });
  return tests.includes(null) ? null : (value) => tests.some((test) => test(value));
}

function drawTable({ columns, rows }) {
  const section = document.getElementById("cases");
  const find = (selector) => section.querySelector(selector);
  const badge = columns.findIndex(({ kind }) => kind === "badge");
  const tests = columns.map(() => () => true);
  let sorts = [];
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
      row.forEach((value, at) => {
        const cell = line.insertCell();
        cell.textContent = cellText(columns[at].kind, value);
        cell.className = columns[at].kind;
        cell.classList.toggle("negative", typeof value === "number" && value < 0);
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
    shown = sorted.filter((row) => tests.every((test, at) => test(row[at])));
    showPage(0);
  }

  function sortBy(at) {
    const highFirst = ["money", "rate"].includes(columns[at].kind);
    const earlier = sorts.find((sort) => sort.at === at)?.descending ?? highFirst;
    const descending = sorts[0]?.at === at ? !earlier : earlier;
    sorts = [{ at, descending }, ...sorts.filter((sort) => sort.at !== at)];
    // Sorting is stable, so rows that tie keep the order of the sorts before.
    sorted = [...sorted].sort(({ [at]: a }, { [at]: b }) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return ((a > b) - (a < b)) * (descending ? -1 : 1);
    });
    find("[aria-sort]")?.removeAttribute("aria-sort");
    headings[at].setAttribute("aria-sort", descending ? "descending" : "ascending");
    sorts.forEach((sort, place) => {
      const { dataset } = headings[sort.at].firstChild;
      if (place > 2 || (place && !sort.at)) delete dataset.mark;
      else dataset.mark = (sort.descending ? "↓" : "↑") + ["", "²", "³"][place];
    });
    filter();
  }

  function addFilter({ label, kind }, at) {
    const cell = find(".filters").insertCell();
    const input = cell.appendChild(document.createElement("input"));
    const values = [...new Set(rows.map((row) => row[at]))].filter((value) => value !== null);
    const names = new Set(kind in FORMATS ? [] : values.map((value) => `${value}`.toLowerCase()));
    Object.assign(input, { placeholder: "all", size: 1, autocomplete: "off" });
    input.setAttribute("aria-label", `Filter: ${label || "standing"}`);
    if (values.length <= MOST_SUGGESTED && ["text", "badge", "number", "share"].includes(kind)) {
      const list = cell.appendChild(document.createElement("datalist"));
      values.sort((a, b) => (a > b) - (a < b));
      list.append(...values.map((value) => new Option("", cellText(kind, value))));
      input.setAttribute("list", (list.id = `values-${at}`));
    }
    input.addEventListener("input", () => {
      const test = columnTest(kind, input.value, names);
      input.setAttribute("aria-invalid", !test);
      tests[at] = test ?? (() => false);
      filter();
    });
  }

  const headings = columns.map(({ label, kind }, at) => {
    const heading = find("thead tr").appendChild(document.createElement("th"));
    heading.className = kind;
    heading.scope = "col";
    if (label) {
      heading.appendChild(document.createElement("button")).textContent = label;
      heading.addEventListener("click", () => sortBy(at));
    }
    return heading;
  });
  columns.forEach(addFilter);
  find("#previous").addEventListener("click", () => showPage(first - PAGE_ROWS));
  find("#next").addEventListener("click", () => showPage(first + PAGE_ROWS));
  sortBy(0);
}

// A table that is wider than its card says so on a screen, and shrinks to fit on paper.
function markCutTable(frame) {
  const mark = () => {
    const hidden = frame.scrollWidth - frame.clientWidth;
    frame.previousElementSibling.hidden = hidden < 2;
    frame.classList.toggle("cut", hidden - frame.scrollLeft > 2);
  };
  frame.addEventListener("scroll", mark);
  const observer = new ResizeObserver(mark);
  [frame, frame.firstElementChild].forEach((element) => observer.observe(element));
}

// Whatever the window's width, paper gets the page as it is on a desk.
function layOutForPaper(printing) {
  document.body.className = printing ? "paper" : "screen";
  document.querySelectorAll(".plot").forEach((plot) => plot.refit());
  for (const frame of document.querySelectorAll(".scroll")) {
    frame.style.setProperty("--fit", frame.clientWidth / frame.scrollWidth);
  }
}

addEventListener("beforeprint", () => layOutForPaper(true));
addEventListener("afterprint", () => layOutForPaper(false));
drawTable(content.table);
document.querySelectorAll(".scroll").forEach(markCutTable);
Promise.all(Object.entries(content.views).map(([id, views]) => drawChart(id, views))).then(() => {
  document.body.dataset.drawn = "true";
});

"use strict";
// What all pages share. The server writes all HTML, escaped; other text enters as textContent.

const TOKEN = new URLSearchParams(location.search).get("token");
const find = (selector, within = document) => within.querySelector(selector);
const findAll = (selector, within = document) => [...within.querySelectorAll(selector)];
const fieldsOf = (form) => Object.fromEntries(new FormData(form));
const address = (route, fields) => `${route}?${new URLSearchParams({ ...fields, token: TOKEN })}`;

async function ask(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The app does not answer. Start `sweep serve` again, and open its new address.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

async function post(route, fields) {
  const response = await ask(address(route), { method: "POST", body: new URLSearchParams(fields) });
  return response.headers.get("content-type")?.includes("json") ? response.json() : response.text();
}

// Does the work, and says in the nearest alert why it could not. Gives whether it could.
async function trying(element, work) {
  const card = element.closest(".card");
  const alert = findAll(".problem[role=alert]", card).at(-1);
  card.ariaBusy = true;
  const problem = await work().then(() => "", (error) => error.message);
  card.ariaBusy = false;
  alert.textContent = problem;
  return !problem;
}

// Runs one at a time. Calls made meanwhile become one more run, on the latest input.
function latest(work) {
  let busy = false;
  let again = false;
  return async () => {
    again = true;
    if (busy) return;
    busy = true;
    while (again) {
      again = false;
      await work().catch(console.error);
    }
    busy = false;
  };
}

// Replaces an element's content, and keeps the keyboard's place in it.
function fill(element, html) {
  if (element.filled === html) return;
  const { id, name, value } = element.contains(document.activeElement) ? document.activeElement : {};
  element.innerHTML = element.filled = html;
  const same = find(`[id="${id}"], [name="${name}"]`, element);
  same?.focus();
  if (same?.type === "text") same.value = value;
  for (const figure of findAll("[data-views]", element)) draw(figure);
}

// Plotly is large, so the page works before it has loaded.
const loaded = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
async function draw(figure) {
  await loaded;
  figure.id = crypto.randomUUID();
  if (figure.isConnected) drawChart(figure.id, JSON.parse(figure.dataset.views));
}

// Fills an element from its address, again and again while the answer holds `data-again`.
async function follow(element) {
  clearTimeout(element.timer);
  const began = performance.now();
  let again = find("[data-again]", element);
  try {
    fill(element, await (await ask(element.dataset.src)).text());
    again = find("[data-again]", element);
  } catch (error) {
    element.textContent = element.filled = error.message;
    if (again) element.append(Object.assign(again, { textContent: "" }));
  }
  // A slow answer is asked for less often, which leaves the cores to the run.
  const wait = Math.max(1000, 3 * (performance.now() - began));
  if (again) element.timer = setTimeout(follow, wait, element);
}

const inView = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    clearTimeout(target.timer);
    // Rows that are only scrolled past are never asked for.
    if (isIntersecting) target.timer = setTimeout(follow, 150, target);
  }
});
for (const element of findAll("[data-src]")) {
  if ("lazy" in element.dataset) inView.observe(element);
  else follow(element);
}
findAll("[data-views]").forEach(draw);

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  if (!form.dataset.post) return;
  trying(form, async () => {
    const { go } = await post(form.dataset.post, fieldsOf(form));
    if (go) location.assign(go);
    else findAll("[data-src]").forEach(follow);
  });
});

if (find("#runs")) {
  const ticked = () => findAll("#runs :checked").map(({ value }) => value);
  find("#filter").addEventListener("input", ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/);
    for (const row of findAll("#runs > li")) {
      row.hidden = !words.every((word) => row.textContent.toLowerCase().includes(word));
    }
  });
  find("#runs").addEventListener("change", () => (find("#bridge").disabled = ticked().length !== 2));
  find("#bridge").addEventListener("click", () => {
    const [newer, older] = ticked();
    location.assign(address("/bridge", { old: older, new: newer }));
  });
}

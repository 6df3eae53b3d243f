"use strict";
// The panel of finance inputs, and the report under it.

const [inputs, priced, report] = ["#inputs", "#priced", "#report"].map((id) => find(id));
const reprice = latest(async () => {
  find("#sought").textContent = "";
  const done = await trying(priced, async () => fill(priced, await post("/results/price", fieldsOf(inputs))));
  // Figures of other inputs must not pass for those of the ones shown.
  priced.hidden = !done;
  const problem = find(".problem", priced.parentElement).textContent;
  for (const input of findAll("input", inputs)) {
    input.ariaInvalid = problem.includes(`finance.${input.name} `);
    input.classList.toggle("changed", input.value !== input.defaultValue);
  }
});
let typing;
for (const source of [inputs, inputs.elements.by]) {
  for (const kind of ["input", "reset"]) {
    source.addEventListener(kind, () => {
      clearTimeout(typing);
      typing = setTimeout(reprice, 150);
    });
  }
}

find("#seek").addEventListener("submit", ({ target }) => trying(target, async () => {
  find("#sought").textContent = "";
  const { text } = await post("/results/seek", { ...fieldsOf(inputs), ...fieldsOf(target) });
  find("#sought").textContent = text;
}));

// Fetched here, so that a refusal is said in place and the inputs stay.
find("#downloads").addEventListener("click", (event) => {
  if (!event.target.href) return;
  event.preventDefault();
  const file = new URL(event.target.href).searchParams.get("file");
  trying(event.target, async () => {
    const response = await ask(address("/results/download", { ...fieldsOf(inputs), file }));
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: file }).click();
    setTimeout(URL.revokeObjectURL, 60_000, href);
  });
});

report.addEventListener("load", () => {
  const { body } = report.contentDocument;
  if (!report.src) return;
  find("#writing").hidden = true;
  new ResizeObserver(() => (report.style.height = `${body.offsetHeight + 2}px`)).observe(body);
});
reprice().then(() => (report.src = report.dataset.report));

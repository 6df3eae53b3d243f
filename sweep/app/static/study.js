"use strict";
// A new study, and its page. The editor's text is the study: the form and the files only edit it.

// `place` gives the study that dropped files are for. `done` follows, if it took any of them.
function takeFiles(place, done) {
  const input = find(".drop input");
  const take = (files) => trying(input, async () => {
    const refused = [];
    let study;
    for (const file of files) {
      try {
        const limit = document.body.dataset.uploadLimit;
        if (file.size > limit) throw new Error(`it is too large: the limit is ${limit / 1e6} MB`);
        const target = await place();
        await ask(address("/files", { study: target, name: file.name }), { method: "PUT", body: file });
        study = target;
      } catch (error) {
        refused.push(`${file.name}: ${error.message}`);
      }
    }
    input.value = "";
    if (study) await done(study, refused);
    if (refused.length) throw new Error(refused.join("\n"));
  });
  input.addEventListener("change", () => take([...input.files]));
  if (input.files.length) take([...input.files]); // chosen while the page was loading
  // Anywhere on the page, since a browser would leave it to show a file that missed the box.
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    take([...event.dataTransfer.files]);
  });
}

function newStudy(form) {
  const made = new Map();
  takeFiles(
    async () => {
      const { name } = fieldsOf(form);
      if (!made.has(name)) made.set(name, (await post("/new", { name })).study);
      return made.get(name);
    },
    (study, refused) => {
      sessionStorage.refused = refused.join("\n");
      location.assign(address("/study", { study }));
    },
  );
}

function editStudy(form) {
  const { study } = form.dataset;
  const [editor, settings, summary] = ["#text", "#settings", "#summary"].map((id) => find(id));
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const draft = () => `${study} ${form.dataset.version}`;
  const refused = new Map();
  let saved = editor.defaultValue;
  let edits = Promise.resolve();
  let timer;

  // The lines lie under the editor's own, so that a message can stand beside its key.
  function show({ problems = [], summary: text = "Checking…", notes = [] }) {
    const lines = editor.value.split("\n").map((line) => element("div", line || " "));
    for (const { line, message } of problems) lines[line]?.append(element("mark", message));
    find("#lines").replaceChildren(...lines);
    for (const input of findAll("input", settings)) {
      const message = refused.get(input) ?? problems.find(({ field }) => field === input.name)?.message;
      input.ariaInvalid = Boolean(message);
      input.parentElement.nextElementSibling.textContent = message ?? "";
    }
    const place = ({ line, message }) => (line === null ? message : `Line ${line + 1}: ${message}`);
    const [first] = [...refused.values(), ...problems.map(place)];
    summary.textContent = first ?? text;
    summary.className = first ? "problem" : "";
    find("#notes").replaceChildren(...notes.map((note) => element("li", note)));
    settings.inert = !editor.value.trim();
    find("#saved").textContent = editor.value === saved ? "Saved" : "Not saved";
  }

  // Keys are checked at once. The data and the estimate take longer, and so follow on their own.
  const checking = (closely) => latest(async () => {
    const text = editor.value;
    const asked = post("/study/check", { study, text, closely });
    const found = await asked.catch(({ message }) => ({ problems: [{ message, line: null }] }));
    if (text !== editor.value) return;
    show(found);
    if (!closely && !found.problems.length && !found.summary) estimate();
  });
  const [check, estimate] = [checking(""), checking("yes")];

  // Edits wait their turn, since each starts from the text that the one before gives.
  function edit(route, fields, input) {
    const next = edits.then(async () => {
      const text = editor.value;
      const answer = await post(route, { study, text, ...fields });
      if (text === editor.value && text !== answer.text) sessionStorage[draft()] = editor.value = answer.text;
      refused.delete(input);
      for (const [name, value] of Object.entries(answer.fields ?? {})) {
        const own = settings.elements[name];
        if (!own.dataset.typing && !refused.has(own)) own.value = value;
      }
    });
    edits = next.catch(({ message }) => input && refused.set(input, message)).then(() => {
      show({});
      check();
    });
    return next;
  }

  editor.addEventListener("input", () => {
    sessionStorage[draft()] = editor.value;
    show({});
    clearTimeout(timer);
    timer = setTimeout(edit, 400, "/study/edit");
  });
  settings.addEventListener("input", ({ target }) => (target.dataset.typing = "yes"));
  settings.addEventListener("focusout", ({ target }) => delete target.dataset.typing);
  settings.addEventListener("change", ({ target }) => {
    edit("/study/edit", { key: target.name, value: target.value }, target);
  });
  form.addEventListener("submit", ({ submitter }) => trying(summary, async () => {
    await edits;
    if (refused.size) throw new Error("First mend the field that is marked above.");
    const text = editor.value;
    const answer = await post("/study/save", { ...form.dataset, text, run: submitter.value });
    sessionStorage.removeItem(draft());
    [saved, form.dataset.version] = [text, answer.version];
    find("#saved").textContent = "Saved";
    if (answer.problem) throw new Error(answer.problem);
    if (answer.go) location.assign(answer.go);
  }));

  function adopt(card) {
    const read = latest(() => trying(card, async () => {
      fill(find(".reading", card), await post("/files/read", { study, text: editor.value, ...fieldsOf(card) }));
    }));
    card.addEventListener("change", ({ target }) => target.name === "role" || read());
    card.addEventListener("click", ({ target }) => target.name === "use" && trying(card, async () => {
      await edit("/files/use", fieldsOf(card));
      await edit("/study/edit");
      find(".used", card).textContent = `In the study: ${card.elements.role.selectedOptions[0].text}`;
    }));
    read();
    return card;
  }

  // Cards that are there already stay, with their answers.
  async function showFiles() {
    const fresh = document.createElement("div");
    fresh.innerHTML = await (await ask(address("/files", { study }))).text();
    const kept = new Map(findAll(".file").map((card) => [card.dataset.files, card]));
    const cards = [...fresh.children].map((card) => kept.get(card.dataset.files) ?? adopt(card));
    find("#files").replaceChildren(...cards);
  }

  editor.value = sessionStorage[draft()] ?? editor.value;
  trying(find(".drop"), async () => {
    await showFiles();
    const { refused: before } = sessionStorage;
    delete sessionStorage.refused;
    if (before) throw new Error(before);
  }).then(() => takeFiles(() => study, showFiles));
  edit("/study/edit");
}

if (find("#new")) newStudy(find("#new"));
else editStudy(find("#study"));

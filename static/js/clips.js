// Bulk upload, one file at a time, so that a fault costs one file and every file gets its own answer.

const form = document.getElementById("upload");
const panel = document.getElementById("sending");
const entries = []; // {file, folder, note, state: waiting | sending | answered | unsent, sent, tone}
let request = null;

function add(found) {
  if (!request && !entries.some((entry) => entry.state === "unsent")) {
    entries.length = 0;
    panel.querySelector("ul").replaceChildren();
  }
  for (const { file, folder } of found.filter(({ file }) => !file.name.startsWith("."))) {
    const [row, name, note] = ["li", "span", "span"].map((tag) => document.createElement(tag));
    name.textContent = folder ? `${folder}/${file.name}` : file.name;
    note.textContent = "Waiting";
    row.append(name, note);
    panel.querySelector("ul").append(row);
    entries.push({ file, folder, note, state: "waiting", sent: 0 });
  }
  panel.hidden = !entries.length;
  if (!request) sendNext();
}

function sendNext() {
  const entry = entries.find(({ state }) => state === "waiting");
  request = entry ? send(entry) : null;
  showProgress();
  if (!entry) refresh();
}

function send(entry) {
  const body = new FormData();
  body.append("folder", entry.folder);
  body.append("files", entry.file);
  const sending = new XMLHttpRequest(); // fetch() cannot report an upload's progress
  sending.open("POST", form.action);
  sending.setRequestHeader("Accept", "application/json");
  sending.setRequestHeader("X-CSRFToken", form.elements.csrfmiddlewaretoken.value);
  sending.responseType = "json";
  sending.upload.onprogress = ({ loaded, total }) => {
    entry.sent = (loaded / total) * entry.file.size;
    entry.note.textContent = loaded < total ? `${Math.floor((100 * loaded) / total)}%` : "Reading it…";
    showProgress();
  };
  sending.onload = () => {
    const answer = sending.response?.files?.[0];
    if (answer) finish(entry, "answered", answer.tone, answer.text);
    else finish(entry, "unsent", "bad", whyNot(sending.status));
  };
  sending.onerror = () => finish(entry, "unsent", "bad", "Not sent: the connection failed.");
  sending.onabort = () => finish(entry, "unsent", "", "Stopped.");
  entry.state = "sending";
  const list = panel.querySelector("ul");
  list.scrollTop = entry.note.offsetTop - list.clientHeight / 2;
  sending.send(body);
  return sending;
}

function whyNot(status) {
  if (status === 413) return "Not sent: a proxy before the server limits the size of uploads.";
  if (status === 200 || status === 403) return "Not sent: you were signed out. Reload this page.";
  return `Not stored: the server answered ${status}. Its disk may be full.`;
}

function finish(entry, state, tone, text) {
  Object.assign(entry, { state, tone, sent: state === "answered" ? entry.file.size : 0 });
  Object.assign(entry.note, { className: tone, textContent: text });
  sendNext();
}

function showProgress() {
  const count = (test) => entries.filter(test).length;
  const total = (size) => entries.reduce((sum, entry) => sum + size(entry), 0);
  const unsent = count(({ state }) => state === "unsent");
  const outcomes = [
    [count(({ tone }) => tone === "good"), "placed"],
    [count(({ tone }) => tone === "warn"), "to sort out below"],
    [count(({ state, tone }) => state === "answered" && tone === "bad"), "refused"],
    [unsent, "not sent"],
  ];
  const heading = request
    ? `Uploading file ${count(({ state }) => state !== "waiting")} of ${entries.length}`
    : outcomes.filter(([number]) => number).map((outcome) => outcome.join(" ")).join(", ");
  if (panel.querySelector("h2").textContent !== heading) panel.querySelector("h2").textContent = heading;
  panel.querySelector("progress").value = total(({ sent }) => sent) / (total(({ file }) => file.size) || 1);
  panel.querySelector("progress").hidden = panel.querySelector("[data-stop]").hidden = !request;
  panel.querySelector("[data-again]").hidden = Boolean(request) || !unsent;
}

function refresh() {
  const { source } = document.getElementById("waiting").dataset;
  const reload = htmx.ajax("GET", source, { source: "#waiting", target: "#waiting", select: "#waiting", swap: "outerHTML" });
  reload.catch(() => {}); // the list of files already says that the server is away
  htmx.trigger(document.body, "uploaded");
}

function move(from, to, text) {
  for (const entry of entries.filter(({ state }) => state === from)) {
    Object.assign(entry, { state: to, tone: "" });
    Object.assign(entry.note, { className: "", textContent: text });
  }
}

async function filesWithin(entry, folder = "") {
  if (entry.isFile) return [{ file: await new Promise((resolve, reject) => entry.file(resolve, reject)), folder }];
  const reader = entry.createReader();
  const found = [];
  for (;;) {
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return found;
    for (const child of batch) found.push(...(await filesWithin(child, entry.name)));
  }
}

if (form) {
  const folderButton = form.querySelector("[data-with-script]");
  const folderInput = document.createElement("input");
  folderButton.append(Object.assign(folderInput, { type: "file", webkitdirectory: true, className: "visually-hidden" }));
  folderButton.hidden = false;

  form.addEventListener("change", ({ target }) => {
    add([...target.files].map((file) => ({ file, folder: file.webkitRelativePath.split("/").at(-2) ?? "" })));
    target.value = "";
  });
  // The whole page takes a drop: a near miss would otherwise open the file and end the upload.
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  document.addEventListener("dragleave", () => form.classList.remove("over"));
  document.addEventListener("drop", async (event) => {
    event.preventDefault();
    form.classList.remove("over");
    const dropped = [...event.dataTransfer.items].filter(({ kind }) => kind === "file").map((item) => {
      const entry = item.webkitGetAsEntry();
      return entry?.isDirectory ? filesWithin(entry) : [{ file: item.getAsFile(), folder: "" }];
    });
    add((await Promise.all(dropped)).flat());
  });
  panel.querySelector("[data-stop]").addEventListener("click", () => {
    move("waiting", "unsent", "Stopped.");
    request?.abort();
  });
  panel.querySelector("[data-again]").addEventListener("click", () => {
    move("unsent", "waiting", "Waiting");
    sendNext();
  });
  window.addEventListener("beforeunload", (event) => {
    if (request) event.preventDefault();
  });
}

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-copy-down]")) return;
  const [first, ...rest] = [...target.form.querySelectorAll("tbody tr")].map((row) => row.querySelectorAll("td :is(input, select)"));
  for (const fields of rest) fields.forEach((field, column) => (field.value = first[column].value));
});

// A table that refreshes itself stays where it was scrolled to.
let scrolled = [];
document.addEventListener("htmx:beforeSwap", () => {
  scrolled = [...document.querySelectorAll("[data-keep-scroll]")].map(({ id, scrollLeft, scrollTop }) => [id, scrollLeft, scrollTop]);
});
document.addEventListener("htmx:afterSwap", () => {
  for (const [id, left, top] of scrolled) document.getElementById(id)?.scrollTo(left, top);
});

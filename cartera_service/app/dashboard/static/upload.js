// Upload a chosen or dropped file. XMLHttpRequest, because fetch does not report what it has sent.
import { ownHeaders, unreachable } from "./api.js";

const [form, picker, sending, refusal, options, again] = ["upload", "file", "sending", "refusal", "options", "again"].map(
  (id) => document.getElementById(id),
);
const [bar, state, cancel] = sending.children;
let file, transfer;

function refuse(detail, pointers = []) {
  refusal.textContent = `${file.name}: ${detail}`;
  refusal.hidden = again.hidden = false;
  const named = pointers.map((pointer) => form.elements.namedItem(pointer.slice(1))).filter((field) => options.contains(field));
  for (const field of named) {
    field.setAttribute("aria-invalid", "true");
    field.setAttribute("aria-describedby", refusal.id);
  }
  if (named.length) options.open = true;
  named[0]?.focus();
}

function answered() {
  const answer = transfer.response;
  if (transfer.status === 201) location.assign(`/data/${answer.id}`);
  else if (answer?.errors) refuse(answer.errors.map((fault) => fault.detail).join(" "), answer.errors.map((fault) => fault.pointer));
  else refuse(unreachable().message);
}

function send(chosen) {
  transfer?.abort();
  file = chosen;
  refusal.hidden = true;
  for (const field of form.querySelectorAll("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
  if (file.size > Number(form.dataset.limit)) return refuse("It is larger than the limit. Compress it with gzip, or split it.");
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ""));
  if (!query.has("name")) query.set("name", file.name.replace(/\p{C}/gu, "").replace(/\p{Z}/gu, " "));
  transfer = new XMLHttpRequest();
  transfer.open("POST", `/v1/datasets?${query}`);
  transfer.responseType = "json";
  for (const header of Object.entries({ ...ownHeaders(), "Content-Type": "application/octet-stream" })) {
    transfer.setRequestHeader(...header);
  }
  transfer.upload.onprogress = ({ loaded, total }) => (bar.value = total ? loaded / total : 0);
  transfer.upload.onload = () => {
    bar.removeAttribute("value");
    state.textContent = `Reading ${file.name}`;
    cancel.hidden = true; // The service has the whole file, and will store it.
  };
  transfer.onload = transfer.onerror = answered;
  transfer.onloadend = () => (sending.hidden = true);
  bar.value = 0;
  state.textContent = `Sending ${file.name}`;
  sending.hidden = cancel.hidden = false;
  transfer.send(file);
}

if (location.hash === "#options") options.open = true;
picker.addEventListener("change", () => {
  if (picker.files.length) send(picker.files[0]);
  picker.value = ""; // So that the same file can be chosen again, once corrected.
});
cancel.addEventListener("click", () => transfer.abort());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (file) send(file);
});
for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.classList.toggle("dragging", name === "dragover");
    const { files } = event.dataTransfer;
    if (name !== "drop" || !files.length) return;
    if (files.length === 1) return send(files[0]);
    refusal.textContent = "Drop one file at a time.";
    refusal.hidden = false;
  });
}

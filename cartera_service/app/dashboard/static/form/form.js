// Runs the form of templates/form.html: its two tabs, its draft, the example, the curl command and the submission.
import { Refusal, ownHeaders } from "../api.js";
import { fingerprint, pageDraft } from "../drafts.js";
import { leaveFor, postOnce, whileDisabled } from "../sending.js";
import { clearFaults, showFaults } from "./faults.js";
import { object } from "./groups.js";
import { parse, write } from "./json.js";
import { datasetsListed } from "./pickers.js";
import { allRead } from "./reading.js";
import { branches } from "./schema.js";

const byId = (id) => document.getElementById(id);
const node = document.querySelector("form.request");
const submit = node.querySelector("[type=submit]");
const schema = JSON.parse(byId("schema").textContent);
const start = byId("start").textContent;
const mainTable = Object.keys(schema.properties).find((name) => branches(schema.properties[name], schema)[0]?.["x-table"]);
let form, editor;
// What the editors were built from: `text` is its JSON, `origin` is "new", "stored", "example" or "lost", and a request
// that `isComplete` gets no proposals from the table that it came with.
let source;
let jsonAtOpening = null;

function fill(from) {
  const watchers = [], followers = [], passedOver = new Set();
  let columns = [], isTableUsed = true;
  const offered = () => (isTableUsed ? columns : []);
  const announce = () => [...watchers, ...followers].forEach((watcher) => watcher(offered()));
  source = from;
  form = {
    schema,
    mainTable,
    hasTable: Boolean(mainTable),
    shown: node.dataset.shown.split(" "),
    usualColumns: parse(byId("usual-columns").textContent),
    watchColumns: (watcher) => (watchers.push(watcher), watcher(offered())),
    afterColumns: (follower) => (followers.push(follower), follower()),
    setColumns: (names) => ((columns = names), announce()),
    useTable: (isUsed) => ((isTableUsed = isUsed), announce()),
    cameWith: (names) => from.isComplete && names.forEach((name) => passedOver.add(name)),
    mayPropose: (name) => from.origin !== "stored" && !passedOver.has(name),
  };
  editor = object(schema, parse(from.text), { form });
  byId("form-panel").replaceChildren(editor.node);
  for (const notice of node.querySelectorAll("[data-origin]")) notice.hidden = notice.dataset.origin !== from.origin;
}

function showTab(name) {
  for (const each of ["form", "json"]) {
    byId(`${each}-panel`).hidden = each !== name;
    byId(`${each}-tab`).ariaSelected = String(each === name);
    byId(`${each}-tab`).tabIndex = each === name ? 0 : -1;
  }
}

/** All that the form holds. Of the JSON tab, that is its text once that differs from the form's request. */
function save() {
  const json = byId("form-panel").hidden ? byId("json").value : null;
  return { source, fields: editor.save(), json, isJsonEdited: json !== jsonAtOpening };
}

function restore({ source: from, fields, json = null, isJsonEdited = true }) {
  fill(from);
  if (fields) editor.restore(fields);
  byId("json").value = json ?? "";
  jsonAtOpening = isJsonEdited ? null : json;
  showTab(json === null ? "form" : "json");
}

const refusal = (errors) => new Refusal({ errors });

/** The request, from whichever tab is open. */
async function request() {
  if (byId("form-panel").hidden) {
    let value;
    try {
      value = parse(byId("json").value);
    } catch (error) {
      throw refusal([{ pointer: "", detail: `This is not JSON: ${error.message}.` }]);
    }
    if (value instanceof Map) return value;
    throw refusal([{ pointer: "", detail: 'Give an object, as in {"field": value}.' }]);
  }
  await datasetsListed();
  await allRead(node);
  const faults = [];
  const value = editor.read("", faults);
  if (faults.length) throw refusal(faults);
  return value;
}

/** A field in braces in the address is a job, which goes there and not in the body. */
async function posting() {
  const body = await request();
  const address = node.dataset.address.replace(/\{(\w+)\}/, (_, name) => {
    const id = body.get(name)?.get?.("job");
    if (!id) throw refusal([{ pointer: `/${name}`, detail: "Choose an earlier result." }]);
    body.delete(name);
    return encodeURIComponent(id);
  });
  return { address, body };
}

async function attempt(action) {
  clearFaults(node);
  byId("copied").textContent = "";
  byId("curl").hidden = true;
  try {
    await action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { errors, detail } = error.problem;
    showFaults(node, errors?.length ? errors : [{ pointer: "", detail }]);
  }
}

async function open(name) {
  if (!byId(`${name}-panel`).hidden) return;
  const value = await request();
  if (name === "json") jsonAtOpening = byId("json").value = write(value, "");
  else if (byId("json").value !== jsonAtOpening) fill({ text: write(value), origin: source.origin.replace("lost", "new"), isComplete: true });
  showTab(name);
  changed();
  byId(`${name}-tab`).focus();
}

for (const [name, other] of [["form", "json"], ["json", "form"]]) {
  byId(`${name}-tab`).addEventListener("click", () => attempt(() => open(name)));
  byId(`${name}-tab`).addEventListener("keydown", ({ key }) => /^Arrow(Left|Right)$/.test(key) && attempt(() => open(other)));
}

async function copyCurl() {
  const { address, body } = await posting();
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const key = ownHeaders()["X-CSRF-Token"] ? ' -H "Authorization: Bearer $CARTERA_KEY"' : "";
  // On standard input, as an argument has a limit on its length. No line of JSON can be the end mark.
  const command = `curl -sS ${quoted(location.origin + address)}${key} \\\n  -H 'Content-Type: application/json' --data-binary @- <<'END'\n${write(body, "")}\nEND\n`;
  byId("curl").textContent = command;
  byId("curl").hidden = false;
  try {
    await navigator.clipboard.writeText(command);
    byId("copied").textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(byId("curl")); // Over plain HTTP, a browser lends no clipboard.
    byId("copied").textContent = "Selected: copy it";
  }
}

async function send() {
  const { address, body } = await posting();
  const answer = await postOnce(address, write(body), { Prefer: "wait=2" });
  if (answer.error) throw new Refusal(answer.error);
  await leaveFor(node.dataset.next.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(answer[name])));
}

let replaced;

/** Puts another request in the place of all that the form holds, which Undo brings back. */
function replace(text, origin) {
  replaced = save();
  const json = replaced.json === null ? null : write(parse(text), "");
  restore({ source: { text, origin, isComplete: true }, json, isJsonEdited: false });
  byId("undo").hidden = false;
}

function undo() {
  restore(replaced);
  byId("undo").hidden = true;
  byId("clear").focus();
}

const actions = {
  "fill-example": () => replace(byId("example").textContent, "example"),
  clear: () => replace("{}", "new"),
  undo,
  "copy-curl": copyCurl,
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", ({ detail }) => detail < 2 && attempt(action));
node.addEventListener("input", () => (byId("curl").hidden = byId("undo").hidden = true));
node.addEventListener("submit", (event) => {
  event.preventDefault();
  whileDisabled(submit, () => attempt(send));
});

// A draft holds for one schema. Where it leaves out the request that the page came with, it holds for that one only.
const marks = { schema: fingerprint(byId("schema").textContent), start: fingerprint(start) };

/** The whole draft, and then what is left of it as room runs out. A paste that is dropped says so in its place. */
function* drafts() {
  const whole = { ...save(), marks };
  yield whole;
  const lean = { ...whole, source: { ...source, text: source.text === start ? null : source.text } };
  yield lean;
  form.isShortOfRoom = true;
  const fields = editor.save();
  form.isShortOfRoom = false;
  yield { ...lean, fields, json: whole.isJsonEdited ? whole.json : null };
}

const draft = pageDraft();
const { saved } = draft;
const savedText = saved?.marks.schema === marks.schema && (saved.source.text ?? (saved.marks.start === marks.start && start));
if (savedText) restore({ ...saved, source: { ...saved.source, text: savedText } });
else fill(draft.wasKept ? { text: "{}", origin: "lost" } : { text: start, origin: node.dataset.origin });
const changed = draft.keep(node, drafts);
submit.disabled = false;

// Runs the form of templates/form.html: its two tabs, the curl command and the submission.
import { Refusal, call, ownHeaders } from "../api.js";
import { clearFaults, showFaults } from "./faults.js";
import { object } from "./groups.js";
import { parse, write } from "./json.js";
import { branches } from "./schema.js";

const byId = (id) => document.getElementById(id);
const node = document.querySelector("form.request");
const submit = node.querySelector("[type=submit]");
const schema = JSON.parse(byId("schema").textContent);
const mainTable = Object.keys(schema.properties).find((name) => branches(schema.properties[name], schema)[0]?.["x-table"]);
let form, editor;

function fill(value) {
  const watchers = [];
  let columns = [];
  form = {
    schema,
    mainTable,
    hasTable: Boolean(mainTable),
    shown: node.dataset.shown.split(" "),
    unread: new Set(), // For each paste that has not been read yet, a function that settles when it has.
    watchColumns: (watcher) => (watchers.push(watcher), watcher(columns)),
    setColumns: (names) => ((columns = names), watchers.forEach((watcher) => watcher(names))),
  };
  editor = object(schema, value, { form });
  byId("form-panel").replaceChildren(editor.node);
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
  while (form.unread.size) await Promise.all([...form.unread].map((settle) => settle()));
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
  if (name === "json") byId("json").value = write(value, "");
  else fill(value);
  for (const each of ["form", "json"]) {
    byId(`${each}-panel`).hidden = each !== name;
    byId(`${each}-tab`).ariaSelected = String(each === name);
    byId(`${each}-tab`).tabIndex = each === name ? 0 : -1;
  }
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
  const answer = await call("POST", address, write(body), { Prefer: "wait=2" });
  if (answer.error) throw new Refusal(answer.error);
  location.assign(node.dataset.next.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(answer[name])));
  await new Promise((back) => addEventListener("pageshow", back, { once: true })); // Until then, no second post.
}

byId("copy-curl").addEventListener("click", () => attempt(copyCurl));
node.addEventListener("input", () => (byId("curl").hidden = true));
node.addEventListener("submit", async (event) => {
  event.preventDefault();
  submit.disabled = true;
  await attempt(send).finally(() => (submit.disabled = false));
});
fill(parse(byId("start").textContent));
submit.disabled = false;

// The quote form of a tariff's page.
import { Refusal, element, tell } from "./api.js";
import { pageDraft } from "./drafts.js";
import { Figure, below, write } from "./form/json.js";
import { allRead, numberReader } from "./form/reading.js";
import { leaveFor, postOnce, whileDisabled } from "./sending.js";

const form = document.getElementById("quote");
const submit = form.querySelector("[type=submit]");
const fields = [...form.querySelectorAll("[data-column]")];
const reference = document.getElementById("reference");
const numbers = new Map(fields.filter((field) => field.inputMode === "decimal").map((field) => [field, numberReader(field)]));
numbers.forEach((reader, field) => field.after(reader.node));

const pointer = (field) => (field === reference ? "/reference" : below("/risk", field.dataset.column));

async function readRisk() {
  await allRead(form);
  const risk = new Map(), errors = [];
  for (const field of fields.filter((each) => each.value.trim())) {
    const text = field.value.trim();
    const { number, fault } = numbers.get(field)?.number() ?? {};
    if (fault) errors.push({ pointer: pointer(field), detail: fault.detail });
    else risk.set(field.dataset.column, number ?? (field.tagName === "SELECT" ? JSON.parse(text) : text));
  }
  if (errors.length) throw new Refusal({ errors });
  return risk;
}

function showFaults(faults) {
  form.querySelectorAll(".fault.placed").forEach((note) => note.remove());
  const unplaced = new Set(faults);
  for (const field of [...fields, reference]) {
    const fault = faults.find((each) => each.pointer === pointer(field));
    field.setAttribute("aria-invalid", Boolean(fault));
    field.setAttribute("aria-describedby", fault ? `${field.id}-fault` : "");
    if (fault) field.after(element("p", { class: "fault placed", id: `${field.id}-fault` }, fault.detail));
    unplaced.delete(fault);
  }
  tell([...unplaced].map((fault) => fault.detail).join(" "));
  form.querySelector('[aria-invalid="true"]')?.focus();
}

async function send() {
  try {
    const body = { risk: await readRisk(), version: new Figure(form.dataset.version), reference: reference.value.trim() || null };
    const quote = await postOnce(form.action, write(new Map(Object.entries(body))));
    await leaveFor(`/quotes/${quote.id}`);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { errors, detail } = error.problem;
    showFaults(errors?.length ? errors : [{ pointer: "", detail }]);
  }
}

const outdate = () => document.getElementById("price")?.classList.add("outdated");
form.addEventListener("input", outdate);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  whileDisabled(submit, send);
});

// By column, as another version of the tariff may be in force when the page is shown again.
const draft = pageDraft();
const entered = (field) => numbers.get(field)?.save() ?? { text: field.value, choices: {} };
for (const field of [...fields, reference]) {
  const saved = draft.saved?.[pointer(field)];
  if (!saved || saved.text === field.value) continue;
  if (numbers.has(field)) numbers.get(field).restore(saved);
  else field.value = saved.text;
  outdate();
}
draft.keep(form, () => [Object.fromEntries([...fields, reference].map((field) => [pointer(field), entered(field)]))]);
submit.disabled = false;

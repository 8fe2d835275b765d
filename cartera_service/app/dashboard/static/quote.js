// The quote form of a tariff's page.
import { call, element, tell } from "./api.js";

const form = document.getElementById("quote");
const fields = [...form.querySelectorAll("[data-column]")];
const reference = document.getElementById("reference");

// Anything else goes as text, so that the service refuses "1,5" and nobody guesses at it.
const NUMERAL = /^-?(0|[1-9]\d{0,14})(\.\d+)?$/;

function valueOf(field) {
  const text = field.value.trim();
  if (field.tagName === "SELECT") return JSON.parse(text);
  return field.inputMode === "decimal" && NUMERAL.test(text) ? Number(text) : text;
}

function showFaults(faults) {
  form.querySelectorAll(".fault").forEach((note) => note.remove());
  const pointer = (field) =>
    field === reference ? "/reference" : `/risk/${field.dataset.column.replaceAll("~", "~0").replaceAll("/", "~1")}`;
  const unplaced = new Set(faults);
  for (const field of [...fields, reference]) {
    const fault = faults.find((each) => each.pointer === pointer(field));
    field.setAttribute("aria-invalid", Boolean(fault));
    field.setAttribute("aria-describedby", fault ? `${field.id}-fault` : "");
    if (fault) field.after(element("p", { class: "fault", id: `${field.id}-fault` }, fault.detail));
    unplaced.delete(fault);
  }
  tell([...unplaced].map((fault) => fault.detail).join(" "));
  form.querySelector('[aria-invalid="true"]')?.focus();
}

form.addEventListener("input", () => document.getElementById("price")?.classList.add("outdated"));

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const given = fields.filter((field) => field.value.trim());
  const risk = Object.fromEntries(given.map((field) => [field.dataset.column, valueOf(field)]));
  const button = form.querySelector("button");
  button.disabled = true;
  try {
    const body = { risk, version: Number(form.dataset.version), reference: reference.value.trim() || null };
    location.assign(`/quotes/${(await call("POST", form.action, body)).id}`);
  } catch (error) {
    showFaults(error.problem.errors);
  }
  button.disabled = false;
});

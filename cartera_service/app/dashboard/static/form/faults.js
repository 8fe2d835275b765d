// Put each fault at the field that its JSON Pointer names, or the nearest one around it.
import { element } from "../api.js";
import { newId } from "./controls.js";

const top = document.getElementById("form-problem");

function describe(control, change) {
  control.setAttribute("aria-describedby", change(control.getAttribute("aria-describedby")?.split(" ") ?? []).join(" "));
}

export function clearFaults(form) {
  top.hidden = true;
  form.querySelectorAll(".fault.placed").forEach((fault) => fault.remove());
  form.querySelectorAll(".refused").forEach((field) => field.classList.remove("refused"));
  for (const control of form.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    describe(control, (ids) => ids.filter((id) => document.getElementById(id)));
  }
}

export function showFaults(form, faults) {
  const fields = [...form.querySelectorAll("[data-pointer]")].filter((field) => !field.closest("[hidden]"));
  const elsewhere = [];
  for (const { pointer, detail } of faults) {
    const around = fields.filter(({ dataset }) => `${pointer}/`.startsWith(`${dataset.pointer}/`));
    const field = around.sort((one, other) => other.dataset.pointer.length - one.dataset.pointer.length)[0];
    if (!field) {
      elsewhere.push(element("div", {}, pointer ? `${pointer}: ${detail}` : detail));
      continue;
    }
    const steps = pointer.slice(field.dataset.pointer.length).split("/").slice(1);
    const where = steps.map((step) => (/^\d+$/.test(step) && field.querySelector(".list, .matrix, .symmetric") ? `item ${Number(step) + 1}` : step));
    const text = where.length ? `At ${where.join(", ").replaceAll("~1", "/").replaceAll("~0", "~")}: ${detail}` : detail;
    const message = element("p", { class: "fault placed", id: newId() }, text);
    if (field.matches("fieldset")) field.firstChild.after(message);
    else field.children[1].after(message);
    field.classList.add("refused");
    for (let block = field.closest("details"); block; block = block.parentNode.closest("details")) block.open = true;
    const controls = [...field.querySelectorAll("input, select, textarea, button")].filter((each) => !each.closest("[hidden]"));
    const typed = !field.matches("fieldset") && controls.find((each) => !each.matches("select") && each.closest(".field") === field);
    const control = typed || controls[0];
    if (!control) continue;
    control.setAttribute("aria-invalid", "true");
    describe(control, (ids) => [message.id, ...ids]);
  }
  top.replaceChildren(...elsewhere);
  top.hidden = !elsewhere.length;
  const first = elsewhere.length ? top : form.querySelector("[aria-invalid]");
  first?.focus({ preventScroll: true });
  first?.scrollIntoView({ block: "center" });
}

// Questions about a JSON Schema: which forms a value can take, which one it has, and what to call them.
import { Figure } from "./json.js";

const INHERITED = ["x-main", "x-labels", "x-columns"];

/** The forms other than null, with references followed and unions flattened. */
export function branches(node, root) {
  if (node === true) return [{}];
  if (node.$ref) {
    const { $ref, ...beside } = node;
    const name = $ref.split("/").pop();
    return branches({ ...root.$defs[name], ...beside, name: root.$defs[name].title }, root);
  }
  const members = node.anyOf ?? node.oneOf;
  const hints = Object.fromEntries(INHERITED.filter((key) => key in node).map((key) => [key, node[key]]));
  if (members) return members.flatMap((member) => branches(member, root)).map((form) => ({ ...hints, ...form }));
  return node.type === "null" ? [] : [node];
}

export const hintOf = (node, root, key) => branches(node, root).find((form) => key in form)?.[key];

/** Whether a field is marked as a main one, or is a block that holds such a field. */
export function leadsToMain(node, root, above = []) {
  if (hintOf(node, root, "x-main")) return true;
  const [form, other] = branches(node, root);
  if (other || !form?.properties || above.includes(form.properties)) return false;
  return Object.values(form.properties).some((inner) => leadsToMain(inner, root, [...above, form.properties]));
}

export const isScalar = (form) => !["object", "array"].includes(form.type);
export const isNumeric = (form) => ["number", "integer"].includes(form.type);
export const optionsOf = (form) => form.enum ?? ("const" in form ? [form.const] : null);

/** How well a value fits a form. Below 0, the form cannot show it. */
export function fit(form, value) {
  if (form.type === "array") return Array.isArray(value) ? 1 : -1;
  if (form.type !== "object") {
    if (optionsOf(form)) return optionsOf(form).some((option) => String(option) === String(value)) ? 2 : -1;
    if (isNumeric(form)) return value instanceof Figure ? 1 : -1;
    return !form.type || typeof value === form.type ? 1 : -1;
  }
  if (!(value instanceof Map)) return -1;
  if (!form.properties) return 1;
  let score = 1;
  for (const [key, part] of value) {
    if (!Object.hasOwn(form.properties, key)) continue;
    const tag = ["family", "type"].includes(key) || "const" in form.properties[key];
    if (tag && optionsOf(form.properties[key]) && fit(form.properties[key], part) < 0) return -1;
    score += 1;
  }
  return score;
}

const SPELLED = {
  sd: "standard deviation", df: "degrees of freedom", cv: "CV", cvs: "CVs", op: "comparison", ml: "maximum likelihood",
  min: "minimum", max: "maximum", np: "non-proportional", meanlog: "mean of log", sdlog: "standard deviation of log",
  aic: "AIC", bic: "BIC", fft: "FFT", glm: "GLM", poisson: "Poisson", gaussian: "Gaussian", pareto: "Pareto",
};

export function inWords(name) {
  const parts = String(name).replace(/([a-z])([A-Z])/g, "$1_$2").replace(/([A-Z])([A-Z][a-z])/g, "$1_$2");
  const spell = (word) => (Object.hasOwn(SPELLED, word) ? SPELLED[word] : word);
  const words = parts.toLowerCase().split("_").map(spell).join(" ").replace("bonus malus", "bonus-malus");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** What a choice among forms calls this one. */
export function labelOf(form, root) {
  if (form["x-job"]) return "An earlier result";
  if (form["x-tariff"]) return "A published tariff";
  if (form["x-column"]) return "A column";
  if (form.properties) {
    const tag = Object.values(form.properties).find((field) => "const" in field);
    return inWords(tag?.const ?? form.name ?? form.title);
  }
  if (form.type === "array") return branches(form.items ?? {}, root)[0].type === "array" ? "A matrix" : "A list";
  if (form.type === "object") return "Values by name";
  if (optionsOf(form)) return "A named choice";
  return isNumeric(form) ? "One number" : form.type === "boolean" ? "Yes or no" : "Text";
}

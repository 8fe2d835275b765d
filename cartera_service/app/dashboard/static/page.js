// What any page gets by attributes alone.
//   data-post, data-delete: a button that calls that route. data-body is its JSON, and data-confirm a question.
//     Then the page goes to data-then, in which {id} is the answer's id, or else is loaded again.
//   data-live="seconds": an element with an id that follows the server. Once that has none, the page reloads.
import { call, element, tell } from "./api.js";
import { leaveFor, postOnce, whileDisabled } from "./sending.js";

// The second half of a double click may land on the page that the first half led to.
const isRepeated = (event) => event.detail > 1 && event.target.closest("[type=submit], [data-post], [data-delete]");
document.addEventListener("click", (event) => isRepeated(event) && event.preventDefault(), { capture: true });

document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-post], [data-delete]");
  if (!button || event.defaultPrevented) return;
  const { post, delete: remove, body, confirm: question, then } = button.dataset;
  if (question && !confirm(question)) return;
  await whileDisabled(button, async () => {
    const headers = { Prefer: "wait=1" };
    const answer = await (post ? postOnce(post, body, headers) : call("DELETE", remove, body, headers));
    if (then) await leaveFor(then.replace("{id}", answer?.id));
    else location.reload();
  }).catch((error) => tell(error.message));
});

async function follow(region) {
  let shown = region.innerHTML, heardAt = new Date();
  const stale = element("p", { class: "notice warning", role: "status" });
  for (;;) {
    await new Promise((resume) => setTimeout(resume, 1000 * region.dataset.live));
    if (document.hidden) continue;
    const answer = await fetch(location.href, { headers: { Accept: "text/html" } }).catch(() => null);
    const isAnswered = answer && answer.status < 500 && answer.status !== 429;
    const text = isAnswered ? await answer.text().catch(() => null) : null;
    if (text === null) {
      stale.textContent = `The service does not answer. This page shows how things stood at ${heardAt.toISOString().slice(11, 19)} UTC.`;
      if (!stale.isConnected) region.before(stale);
      continue;
    }
    stale.remove();
    heardAt = new Date();
    const fresh = new DOMParser().parseFromString(text, "text/html").getElementById(region.id);
    if (!fresh?.dataset.live) return location.reload();
    region.dataset.live = fresh.dataset.live;
    // A button that is replaced between press and release loses its click.
    if (fresh.innerHTML === shown || region.matches(":active")) continue;
    const focused = region.contains(document.activeElement) && document.activeElement;
    shown = fresh.innerHTML;
    region.replaceChildren(...fresh.childNodes);
    if (focused) {
      const same = (each) => (focused.id ? each.id === focused.id : each.href === focused.href);
      [...region.querySelectorAll("a, button")].find(same)?.focus({ preventScroll: true });
    }
  }
}

document.querySelectorAll("[data-live]").forEach(follow);

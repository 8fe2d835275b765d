// What has been entered on a page, kept for Back and reload. A draft belongs to one entry of the tab's history,
// so a link that is followed afresh never meets an old one. It is in the tab's own storage, and ends with the session.
const PREFIX = "cartera.";
const DRAFT = `${PREFIX}draft.`;
const MAX_DRAFTS = 30;

/** `crypto.randomUUID` is absent over plain HTTP. */
export const randomId = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");

/** Tells two texts apart without keeping them. */
export function fingerprint(text) {
  let one = 0x811c9dc5, other = 0x9e3779b9;
  for (let at = 0; at < text.length; at++) {
    one = Math.imul(one ^ text.charCodeAt(at), 0x01000193);
    other = Math.imul(other ^ (other >>> 15) ^ text.charCodeAt(at), 0x5bd1e995);
  }
  return `${text.length}.${one >>> 0}.${other >>> 0}`;
}

/** A browser may refuse storage altogether, or have no room left. */
function inStorage(action) {
  try {
    return action(sessionStorage);
  } catch {
    return null;
  }
}

export const recall = (name) => inStorage((storage) => JSON.parse(storage.getItem(PREFIX + name)));
export const remember = (name, value) => inStorage((storage) => (storage.setItem(PREFIX + name, JSON.stringify(value)), true));
const forget = (keys) => inStorage((storage) => keys.forEach((key) => storage.removeItem(key)));
const keysFrom = (prefix) => inStorage((storage) => Object.keys(storage).filter((key) => key.startsWith(prefix))) ?? [];

// Every page runs this, so the page that follows signing out leaves nothing of the session.
const session = fingerprint(document.querySelector('meta[name="csrf-token"]')?.content ?? "");
if (recall("session") !== session) {
  forget(keysFrom(PREFIX));
  remember("session", session);
}

/** The draft of this page. `wasKept` is true if there was one, even if it has since been dropped for room. */
export function pageDraft() {
  const wasKept = history.state?.session === session;
  const id = wasKept ? history.state.draft : `${Date.now()}-${randomId()}`;
  const mark = () => history.state?.draft !== id && history.replaceState({ draft: id, session }, "");

  function store(draft) {
    const others = keysFrom(DRAFT).filter((key) => key !== DRAFT + id).sort();
    forget([DRAFT + id, ...others.splice(0, others.length - MAX_DRAFTS)]);
    const length = JSON.stringify(draft).length;
    while (!remember(`draft.${id}`, draft)) {
      if (!others.length || length > 4_000_000) return false; // No storage holds more, whatever is dropped.
      forget([others.shift()]);
    }
    return true;
  }

  /** `versions` yields the draft and then ever smaller stand-ins. Call the answer after a change by script. */
  function keep(form, versions) {
    let timer = null;
    function save() {
      if (timer === null) return;
      clearTimeout(timer);
      timer = null;
      for (const draft of versions()) if (store(draft)) break;
    }
    function changed() {
      mark();
      clearTimeout(timer);
      timer = setTimeout(save, 300);
    }
    for (const type of ["input", "change", "click", "submit"]) form.addEventListener(type, changed);
    addEventListener("pagehide", save);
    addEventListener("hashchange", mark); // The link that skips to the content makes an entry of its own.
    return changed;
  }
  return { wasKept, saved: wasKept ? recall(`draft.${id}`) : null, keep };
}

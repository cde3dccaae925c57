// Keeps the status page current without a reload, and says so when it is not.

const EVERY_MS = 15000;
const TIMEOUT_MS = 10000;
let timer;

const keyOf = (node) => `${node.nodeName} ${node.id || node.dataset?.key || ""}`;

/** Changes only what differs, so that open folds, the selection and the view stay. */
function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) return old.replaceWith(fresh);
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (name === "open") continue;
    if (fresh.hasAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
    else old.removeAttribute(name);
  }
  const unused = new Map();
  for (const child of old.childNodes) unused.set(keyOf(child), [...(unused.get(keyOf(child)) ?? []), child]);
  const pairs = [...fresh.childNodes].map((child) => [unused.get(keyOf(child))?.shift(), child]);
  for (const child of [...unused.values()].flat()) child.remove();
  for (const [place, [kept, child]] of pairs.entries()) {
    const there = old.childNodes[place];
    if (!kept || kept !== there) old.insertBefore(kept ?? child, there ?? null);
    if (kept) update(kept, child);
  }
}

async function refresh() {
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const reply = await fetch(location.origin + location.pathname, { headers: { Accept: "text/html" }, signal });
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (!fresh.getElementById("verdict")) throw new Error("it is no status page");
    // The exporter has been upgraded.
    if (!fresh.querySelector("style").isEqualNode(document.querySelector("style"))) return location.reload();
    document.title = fresh.title;
    update(document.body, fresh.body);
  } catch {
    document.title = `? ${document.querySelector("h1").textContent}: out of date`;
    document.getElementById("verdict").hidden = true;
    document.getElementById("stale").hidden = false;
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, EVERY_MS);
}

timer = setTimeout(refresh, EVERY_MS);
// Browsers slow down the timers of a tab that is not shown.
document.addEventListener("visibilitychange", () => document.hidden || refresh());

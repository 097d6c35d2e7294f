// Fetches the page again, and changes only what differs in its live parts. So the keyboard's focus,
// a press and a plot all stay where they are.
const EVERY_MS = 2000;
const HIDDEN_EVERY_MS = 20000; // for the count in the tab's title
const TIMEOUT_MS = 10000;
const parts = document.querySelectorAll("[data-live]");
const stale = document.getElementById("stale");
const loading = new WeakSet();
let fetched = 0;

// Names each child by what it is, so that it is known again after others have come or gone.
function keyed(parent) {
  const children = new Map();
  const counts = new Map();
  for (const node of parent.childNodes) {
    const name = node.id || node.dataset?.key || node.href || node.name || "";
    const kind = `${node.nodeName} ${name} ${node.nodeName === "BUTTON" ? node.value : ""}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    children.set(`${kind} ${counts.get(kind)}`, node);
  }
  return children;
}

// The old plot stays until the new one is ready to show.
async function replacePlot(old, fresh) {
  if (loading.has(old)) return;
  loading.add(old);
  const plot = document.importNode(fresh, true);
  try {
    await plot.querySelector("img").decode();
    old.replaceWith(plot);
  } catch {
    loading.delete(old);
  }
}

function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName === "PICTURE") return replacePlot(old, fresh);
  if (!old.attributes) return (old.nodeValue = fresh.nodeValue);
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  const had = keyed(old);
  const wanted = keyed(fresh);
  for (const [key, node] of had) if (!wanted.has(key)) node.remove();
  let place = old.firstChild;
  for (const [key, node] of wanted) {
    const child = had.get(key) ?? document.importNode(node, true);
    // Text is moved round the elements, since moving one of those would take its focus.
    while (child.attributes && had.has(key) && place && !place.attributes) place = place.nextSibling;
    if (child === place) place = place.nextSibling;
    else old.insertBefore(child, place);
    patch(child, node);
  }
}

async function refresh() {
  if (!document.hidden || performance.now() > fetched + HIDDEN_EVERY_MS) {
    fetched = performance.now();
    try {
      const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const focused = document.activeElement;
      for (const part of parts) patch(part, page.getElementById(part.id));
      if (focused !== document.activeElement) focused.focus({ preventScroll: true }); // it has moved
      document.title = page.title;
      stale.hidden = true;
    } catch {
      document.title = "No answer · stepwatch";
      stale.hidden = false;
    }
  }
  setTimeout(refresh, EVERY_MS);
}

if (parts.length) setTimeout(refresh, EVERY_MS);

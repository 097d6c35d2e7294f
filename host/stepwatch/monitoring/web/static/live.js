// Fetches the page again, and changes only what differs in its live parts. So the keyboard's focus,
// a press and a plot all stay where they are.
const EVERY_MS = 2000;
const HIDDEN_EVERY_MS = 20000; // for the count in the tab's title
const TIMEOUT_MS = 8000;
const RETRY_MS = 300;
const parts = document.querySelectorAll("[data-live]");
const loading = new WeakSet();
let asked = Date.now();
let answered = asked;

// Names each child by what it is, so that it is known again after others have come or gone.
function keyed(parent) {
  const children = new Map();
  const counts = new Map();
  for (const node of parent.childNodes) {
    const name = node.id || node.dataset?.key || node.getAttribute?.("href") || node.name || "";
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

// What may no longer be true is not shown at all.
function showStale(isStale) {
  document.getElementById("stale").hidden = !isStale;
  document.querySelector("main").hidden = isStale;
  if (isStale) document.title = "No answer · stepwatch";
}

function show(page) {
  if (!page.getElementById("stepwatch")) throw new Error("a proxy has answered in its place");
  const fresh = [...parts].map((part) => page.getElementById(part.id));
  // It has become another page, such as the sign-in form. A reload might post a form again.
  if (fresh.includes(null)) return location.replace(location.href.split("#")[0]);
  const focused = document.activeElement;
  parts.forEach((part, at) => patch(part, fresh[at]));
  if (focused !== document.activeElement) focused.focus({ preventScroll: true }); // it has moved
  document.title = page.title;
  showStale(false);
}

// Some browsers fail a fetch when the page is being left, which says nothing of the monitor.
async function refresh(mayRetry = true) {
  const isSending = () => document.querySelector("form[aria-busy]");
  asked = Date.now();
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!isSending()) show(page);
    answered = Date.now();
  } catch (error) {
    if (isSending()) return;
    if (!mayRetry || error.name === "TimeoutError") return showStale(true);
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
    await refresh(false);
  }
}

async function keepFresh() {
  if (!document.hidden || Date.now() > asked + HIDDEN_EVERY_MS) await refresh();
  setTimeout(keepFresh, EVERY_MS);
}

// A phone that wakes shows the page as it was hours ago.
function wake() {
  if (document.hidden || Date.now() < answered + HIDDEN_EVERY_MS + TIMEOUT_MS) return;
  document.querySelector("main").hidden = true;
  refresh();
}

if (parts.length) {
  setTimeout(keepFresh, EVERY_MS);
  document.addEventListener("visibilitychange", wake);
}

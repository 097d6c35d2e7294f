// A press counts once, and what is typed stays until the monitor has taken it.
const DOUBLE_TAP_MS = 700; // from when the next page is shown
const DOUBLE_TAP_PX = 40;
const BUSY_MS = 30000; // after which the sending may have been stopped by hand
const TYPED = "form[id] :is(textarea, input:not([type=hidden]))";

// A browser may refuse to store anything.
function keep(name, value) {
  try {
    value === null ? sessionStorage.removeItem(name) : sessionStorage.setItem(name, JSON.stringify(value));
  } catch {}
}

function kept(name) {
  try {
    return JSON.parse(sessionStorage.getItem(name));
  } catch {
    return null;
  }
}

const draftsOf = (form) => `drafts ${location.pathname} ${form.getAttribute("id")}`;
const sent = kept("sent"); // by the page before this one
let tap = null;
let shown = Infinity;
keep("sent", null);
// The monitor redirects once it has taken a form, and not otherwise.
if (sent && performance.getEntriesByType("navigation")[0]?.redirectCount) keep(sent.drafts, null);

addEventListener("DOMContentLoaded", () => {
  shown = performance.now();
  for (const field of document.querySelectorAll(TYPED)) {
    field.value = kept(draftsOf(field.form))?.[field.name] ?? field.value;
    const isUnsent = field.classList.toggle("unsent", field.value !== field.defaultValue);
    if (isUnsent) field.closest("details")?.setAttribute("open", "");
  }
});

addEventListener("input", ({ target: field }) => {
  if (!field.matches(TYPED)) return;
  const isUnsent = field.classList.toggle("unsent", field.value !== field.defaultValue);
  const name = draftsOf(field.form);
  keep(name, { ...kept(name), [field.name]: isUnsent ? field.value : undefined });
});

// The second half of a double tap lands on whatever the next page has in that place.
addEventListener("click", (event) => {
  tap = event.detail ? { x: event.clientX, y: event.clientY } : null;
  const isSameSpot = tap && sent?.tap && Math.hypot(tap.x - sent.tap.x, tap.y - sent.tap.y) < DOUBLE_TAP_PX;
  if (isSameSpot && performance.now() < shown + DOUBLE_TAP_MS) event.preventDefault();
});

addEventListener("submit", (event) => {
  const form = event.target;
  if (document.querySelector("form[aria-busy]")) return event.preventDefault();
  form.ariaBusy = true;
  setTimeout(() => (form.ariaBusy = null), BUSY_MS);
  keep("sent", { tap, drafts: draftsOf(form) });
});

// Going back may bring the page out of the browser's memory, just as it was left.
addEventListener("pageshow", (event) => event.persisted && location.replace(location.href.split("#")[0]));

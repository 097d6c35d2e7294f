// Fetches the page again, and swaps in those live parts that have changed. Forms are left alone.
const parts = document.querySelectorAll("[data-live]");
const stale = document.getElementById("stale");
let pressing = false; // a swap between press and release would lose the click
addEventListener("pointerdown", () => (pressing = true));
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (pressing = false));

async function refresh() {
  if (!document.hidden) {
    try {
      const response = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      for (const part of parts) {
        const fresh = page.getElementById(part.id).innerHTML;
        if (fresh !== part.innerHTML && !pressing) part.innerHTML = fresh;
      }
      stale.hidden = true;
    } catch {
      stale.hidden = false;
    }
  }
  setTimeout(refresh, 2000);
}

if (parts.length) setTimeout(refresh, 2000);

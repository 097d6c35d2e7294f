// Drag across the chart to see that stretch.
const LEAST_DRAG_PX = 12;
const area = document.getElementById("zoom");
let dragStart = null;

// Returns where the drag begins and how wide it is, as shares of the chart.
function dragged(event) {
  const { left, width } = area.getBoundingClientRect();
  const [from, to] = [dragStart, event.clientX].map((x) => Math.min(Math.max((x - left) / width, 0), 1));
  return [Math.min(from, to), Math.abs(to - from)];
}

function shade(from, width) {
  area.style.setProperty("--from", `${100 * from}%`);
  area.style.setProperty("--width", `${100 * width}%`);
}

function endDrag() {
  dragStart = null;
  shade(0, 0);
}

area.addEventListener("pointerdown", (event) => {
  if (event.button || event.target.closest("a")) return;
  dragStart = event.clientX;
  area.setPointerCapture(event.pointerId);
});
area.addEventListener("pointermove", (event) => dragStart !== null && shade(...dragged(event)));
area.addEventListener("pointercancel", endDrag);
area.addEventListener("pointerup", (event) => {
  if (dragStart !== null && Math.abs(event.clientX - dragStart) >= LEAST_DRAG_PX) {
    const { start, stop } = document.getElementById("chart").dataset;
    const [from, width] = dragged(event);
    const query = new URLSearchParams(location.search);
    query.set("at", (Number(start) + (from + width / 2) * (stop - start)).toFixed(3));
    query.set("span", Math.max(width * (stop - start), 0.001).toFixed(3));
    query.delete("page");
    location.search = query;
  }
  endDrag();
});

// Control points: picking them in the two panes, and their table.
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const views = new Map(); // for each point's number, its row and its two markers
const residuals = L.layerGroup().addTo(map);
const earlierPoints = [];
let selected, wasTouched = false;
addEventListener("pointerdown", (event) => { wasTouched = event.pointerType === "touch"; }, true);

const pointOf = (number) => draft.points.find((point) => point.number === number);
const rowOf = (number) => state.rows.find((row) => row.number === number);
const lacksPlace = (point) => !point.x && !point.y;
const clicked = ({ lng, lat }) => ({ x: String(near(lng, 0)), y: String(lat), system: "map-click" });
const pixelAt = ({ lng, lat }) => [lng, lat].map((each) => Math.round(each * 100) / 100);

function change(edit) {
  const before = JSON.stringify(draft.points);
  edit();
  if (JSON.stringify(draft.points) !== before) earlierPoints.push(before);
  drawPoints();
  return ask("change", structuredClone(draft));
}
const update = (number, values) => change(() => Object.assign(pointOf(number), values));
const remove = (number) => change(() => { draft.points = draft.points.filter((point) => point.number !== number); });

// The point that the next click completes: the selected one, or else the first that lacks that half.
function awaiting(lacks) {
  return [pointOf(selected), ...draft.points].find((point) => point && lacks(point));
}

function pick(lacks, values) {
  change(() => {
    let point = awaiting(lacks);
    if (!point) {
      const number = Math.max(0, ...draft.points.map((each) => each.number)) + 1;
      draft.points.push(point = { number, pixel: null, x: "", y: "", system: null, name: "", enabled: true });
    }
    selected = Object.assign(point, values).number;
  });
  const { row, boxes } = views.get(selected);
  if (!matchMedia("(max-width: 760px)").matches) row.scrollIntoView({ block: "nearest" });
  // After a touch, the on-screen keyboard would cover the map.
  if (lacksPlace(pointOf(selected)) && !wasTouched) boxes[0].focus({ preventScroll: true });
}

function pickOnScan(at) {
  const pixel = pixelAt(at);
  if (pixel.every((each, axis) => each >= -1 && each <= state.size[axis] + 1)) pick((point) => !point.pixel, { pixel });
  else toast(["that spot is outside the image"]);
}

for (const [pane, pickAt] of [[scan, pickOnScan], [map, (at) => pick(lacksPlace, clicked(at))]]) {
  pane.on("click", ({ latlng }) => draft?.mode === "points" && pickAt(latlng));
  pane.getContainer().addEventListener("keydown", (event) => {
    if (event.target !== pane.getContainer() || draft.mode !== "points") return;
    if (event.key === "Enter") pickAt(pane.getCenter());
    else if (event.shiftKey && ARROWS[event.key]) pane.panBy(ARROWS[event.key], { animate: false });
    else return;
    event.preventDefault();
    event.stopPropagation();
  });
}

function select(number, { reveal = false } = {}) {
  selected = number;
  drawPoints();
  for (const [index, pane] of [scan, map].entries()) {
    const at = views.get(number)?.markers[index]?.getLatLng();
    if (reveal && at && !pane.getBounds().contains(at)) pane.panTo(at, { animate: false });
  }
}

function newMarker(number, pane, at) {
  const valuesAt = (latlng) => pane === scan ? { pixel: pixelAt(latlng) } : clicked(latlng);
  const marker = L.marker(at, { icon: pin(number), draggable: true, autoPanOnFocus: false }).addTo(pane);
  marker.on("dragend", () => update(number, valuesAt(marker.getLatLng())));
  marker.on("click", () => marker.getElement().focus());
  Object.assign(marker.getElement(), { ariaLabel: `Point ${number}`, onfocus: () => select(number) }).onkeydown = (event) => {
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    event.stopPropagation();
    const step = L.point(ARROWS[event.key]).multiplyBy(event.shiftKey ? 1 : 10);
    update(number, valuesAt(marker.setLatLng(pane.unproject(pane.project(marker.getLatLng()).add(step))).getLatLng()));
  };
  return marker;
}

function newView(number) {
  const row = document.createElement("tr"), cell = (className) => add(row, "td", "", className);
  const use = Object.assign(add(cell(), "input"), { type: "checkbox", ariaLabel: `Use point ${number}` });
  const name = cell(), pixels = [cell("number pixel"), cell("number pixel")];
  const boxes = ["x", "y"].map((axis) => Object.assign(add(cell(), "input"), { name: axis, ariaLabel: `${axis} of point ${number}`, spellcheck: false, autocomplete: "off" }));
  const residual = cell("number");
  Object.assign(add(cell(), "button", "\u00d7", "plain"), { ariaLabel: `Delete point ${number}`, title: "Delete", onclick: () => remove(number) });
  // The click reaches the row, which redraws the box, before a change event would come.
  use.onclick = () => update(number, { enabled: !pointOf(number).enabled });
  for (const [axis, box] of boxes.entries()) {
    box.oninput = () => { box.isEdited = true; };
    box.onblur = () => {
      if (!box.isEdited || !pointOf(number)) return;
      box.isEdited = false;
      update(number, { x: boxes[0].value, y: boxes[1].value, system: null });
    };
    box.onkeydown = ({ key }) => {
      if (key !== "Enter") return;
      box.blur();
      const next = axis ? draft.points.find(lacksPlace) : pointOf(number);
      const nextBox = next && views.get(next.number).boxes[1 - axis];
      nextBox?.select();
      (nextBox || scan.getContainer()).focus({ preventScroll: !nextBox });
    };
  }
  row.addEventListener("focusin", () => select(number, { reveal: true }));
  row.onclick = () => select(number, { reveal: true });
  return { row, use, name, pixels, boxes, residual, markers: [] };
}

function drawPoints() {
  for (const [number, { row, markers }] of views) if (!pointOf(number)) {
    views.delete(number);
    for (const each of [row, ...markers]) each?.remove();
  }
  residuals.clearLayers();
  for (const [index, point] of draft.points.entries()) {
    const { number } = point, found = rowOf(number) || {};
    if (!views.has(number)) byId("rows").insertBefore(views.set(number, newView(number)).get(number).row, byId("rows").children[index]);
    const view = views.get(number), marks = { selected: number === selected, off: !point.enabled, blunder: state.suspects.includes(number) };
    view.use.checked = point.enabled;
    view.name.textContent = view.name.title = point.name && point.name !== String(number) ? `${number} ${point.name}` : number;
    for (const axis of [0, 1]) {
      const box = view.boxes[axis], text = point.system === null ? point[box.name] : found.shown?.[axis] ?? "";
      view.pixels[axis].textContent = point.pixel ? point.pixel[axis].toFixed(1) : "\u2013";
      if (!box.isEdited && box.value !== text) box.value = text;
      box.ariaInvalid = String(!!found.is_wrong);
    }
    view.residual.textContent = found.pixels ? `${found.pixels} px` : "\u2013";
    if (found.distance) add(view.residual, "span", `, ${found.distance}`, "quiet");
    const place = point.system === "map-click" ? [Number(point.x), Number(point.y)] : found.place;
    for (const [side, [pane, at]] of [[scan, point.pixel && toLatLng(point.pixel)], [map, place && onMap(place)]].entries()) {
      if (!at) view.markers[side] = void view.markers[side]?.remove();
      else if (!view.markers[side]) view.markers[side] = newMarker(number, pane, at);
      else if (!view.markers[side].dragging.moved() || !L.Draggable._dragging) view.markers[side].setLatLng(at);
    }
    for (const element of [view.row, ...view.markers.map((marker) => marker?.getElement())]) {
      for (const [name, isOn] of Object.entries(marks)) element?.classList.toggle(name, isOn);
    }
    if (found.fitted && found.place && draft.mode === "points") L.polyline([found.place, found.fitted].map(onMap), { color: "#b3261e", weight: 2, interactive: false }).addTo(residuals);
  }
  byId("table").hidden = !draft.points.length;
  byId("empty").hidden = !!draft.points.length;
  const isPicking = draft.mode === "points", unplaced = awaiting(lacksPlace), unmarked = awaiting((point) => !point.pixel);
  // The image would hide the very spot that the user is looking for.
  map.getPane("image").classList.toggle("faint", isPicking && !!unplaced);
  byId("scan-step").textContent = !isPicking ? "" : unmarked ? `Click point ${unmarked.number} on the image` : draft.points.length ? "" : "Click a spot that you can identify";
  byId("map-step").textContent = isPicking && unplaced ? `Click point ${unplaced.number} here, or type its coordinates below` : "";
}
renderers.push(drawPoints);

addEventListener("keydown", (event) => {
  const { key, target } = event, point = draft?.mode === "points" && pointOf(selected);
  const isTyping = target.matches("input:not([type=checkbox]), select") && !(target.closest("tr") && !target.value);
  if (isTyping || draft?.mode !== "points") return;
  if ((event.ctrlKey || event.metaKey) && key === "z" && earlierPoints.length) {
    draft.points = JSON.parse(earlierPoints.pop());
    change(() => {});
  } else if (point && (key === "Delete" || key === "Backspace") && !target.matches("input:not([type=checkbox])")) remove(selected);
  else if (point && key === "Escape" && (lacksPlace(point) || !point.pixel)) remove(selected);
  else if (point && key === " " && !target.matches("input, button, summary")) update(selected, { enabled: !point.enabled });
  else return;
  event.preventDefault();
});

byId("load").onclick = () => byId("upload").click();
byId("upload").onchange = async ({ target }) => {
  earlierPoints.push(JSON.stringify(draft.points));
  await ask("upload_points", target.files[0]);
  target.value = "";
  if (state.overlay) zoomToShape(state.overlay);
};
byId("download").onclick = () => requests.then(() => Object.assign(document.createElement("a"), { href: "points", download: `${state.name}.points` }).click());

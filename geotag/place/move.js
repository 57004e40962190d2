// Dragging the image, and its handles. During a drag the tiles are only shifted on the screen: the
// server works out the new transform from where the drag began and ended.
const frame = L.layerGroup().addTo(map);
const TURN_HANDLE_PIXELS = 26;
const lonLat = ({ lng, lat }) => [lng, lat];
const onScreen = (place) => map.project(toLatLng(place)).subtract(map.getPixelOrigin());

function preview(handle, start, now) {
  const [from, to] = [start, now].map((each) => onScreen(lonLat(each)));
  const pivot = onScreen(handle === "turn" ? state.overlay.centre : state.overlay.handles[(handle + 2) % 4] ?? state.overlay.centre);
  const [arm, reach] = [from, to].map((each) => each.subtract(pivot));
  let motion = `translate(${to.x - from.x}px, ${to.y - from.y}px)`, text = `${Number(map.distance(start, now).toPrecision(3)).toLocaleString("en")} m`;
  if (handle === "turn") {
    const degrees = near((Math.atan2(reach.y, reach.x) - Math.atan2(arm.y, arm.x)) * 180 / Math.PI, 0);
    [motion, text] = [`rotate(${degrees}deg)`, `${degrees.toFixed(1)}\u00b0`];
  } else if (handle !== "image") {
    const factor = Math.max(0.01, (arm.x * reach.x + arm.y * reach.y) / (arm.x ** 2 + arm.y ** 2));
    [motion, text] = [`scale(${factor})`, `${(100 * factor).toFixed(1)}%`];
  }
  for (const name of ["image", "frame"]) Object.assign(map.getPane(name).style, { transform: motion, transformOrigin: `${pivot.x}px ${pivot.y}px` });
  byId("map-step").textContent = text;
}

function makeDraggable(layer, handle) {
  const element = layer.getElement();
  // Leaflet would pan the map instead.
  L.DomEvent.on(element, "mousedown touchstart", L.DomEvent.stopPropagation);
  element.onpointerdown = (down) => {
    if (down.button || waiting) return;
    const start = map.mouseEventToLatLng(down);
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (event) => preview(handle, start, map.mouseEventToLatLng(event));
    element.onpointercancel = () => { for (const render of renderers) render(); };
    element.onpointerup = (event) => {
      const end = map.mouseEventToLatLng(event);
      element.onpointermove = element.onpointerup = null;
      map.getContainer().focus({ preventScroll: true });
      if (end.equals(start, 0)) element.onpointercancel();
      else ask("drag", { handle, from: lonLat(start), to: lonLat(end) });
    };
  };
}

map.createPane("frame").style.zIndex = 450;
function drawFrame() {
  const { overlay } = state, canDrag = draft.mode === "move" && state.can_move, pane = "frame";
  frame.clearLayers();
  map.getPane(pane).style.transform = "";
  if (!overlay?.outline.length) return;
  const outline = L.polygon(overlay.outline.map(toLatLng), { pane, className: "body", color: "#0b57d0", weight: 1.5, fillOpacity: 0, interactive: canDrag }).addTo(frame);
  if (!canDrag) return;
  makeDraggable(outline, "image");
  for (const [index, place] of overlay.handles.entries()) {
    if (!place) continue;
    const isTurn = index === 4, size = isTurn ? 22 : 13, outward = onScreen(place).subtract(onScreen(overlay.centre));
    const offset = outward.multiplyBy(isTurn ? TURN_HANDLE_PIXELS / (Math.hypot(outward.x, outward.y) || 1) : 0);
    const className = `handle ${isTurn ? "turn" : outward.x * outward.y < 0 ? "rising" : ""}`;
    const icon = L.divIcon({ className, html: isTurn ? "\u21bb" : "", iconSize: [size, size], iconAnchor: [size / 2 - offset.x, size / 2 - offset.y] });
    makeDraggable(L.marker(toLatLng(place), { pane, icon, keyboard: false, zIndexOffset: 1e4, title: isTurn ? "Turn" : "Scale" }).addTo(frame), isTurn ? "turn" : index);
  }
}

function drawMovePanel() {
  byId("move-guide").textContent = state.can_move
    ? "Drag the image on the map. Its corners scale it, and the round handle turns it. Zoom in for fine work."
    : state.overlay ? "Only a similarity or an affine can be dragged. Choose one of them as the model."
      : "The image is not on the map yet. Bring its area into view, and put it there.";
  byId("move-keys").hidden = !state.can_move;
  byId("drop").hidden = !!state.overlay;
  byId("align").hidden = byId("align-instead").hidden = !state.reference;
  byId("reset").hidden = !state.is_moved;
  byId("move").replaceChildren();
  for (const [name, value] of Object.entries(state.move)) {
    const figure = add(byId("move"), "div");
    add(figure, "dt", name);
    add(figure, "dd", value);
  }
}
renderers.push(drawOverlay, drawFrame, drawMovePanel);

// Drags a handle by one screen pixel: a corner outwards, or the turn handle clockwise.
function stepHandle(handle, sign) {
  const from = state.overlay.handles[handle === "turn" ? 4 : handle];
  if (!from) return;
  const at = map.project(toLatLng(from)), { x, y } = at.subtract(map.project(toLatLng(state.overlay.centre)));
  const step = L.point(handle === "turn" ? [-y, x] : [x, y]).multiplyBy(sign / Math.hypot(x, y));
  ask("drag", { handle, from, to: lonLat(map.unproject(at.add(step))) });
}

addEventListener("keydown", (event) => {
  if (draft?.mode !== "move" || event.target.matches("input")) return;
  if (event.key === " " && !event.target.matches("button, summary")) document.body.classList.add("panning");
  else if (event.key === "z" && (event.ctrlKey || event.metaKey)) ask("step_back");
  else if (event.shiftKey && ARROWS[event.key] && state.can_move) {
    const from = map.getCenter(), to = map.unproject(map.project(from).add(ARROWS[event.key]));
    ask("drag", { handle: "image", from: lonLat(from), to: lonLat(to) });
  } else if (/^[rs]$/i.test(event.key) && !event.ctrlKey && !event.metaKey && state.can_move) {
    stepHandle(event.key.toLowerCase() === "r" ? "turn" : 2, event.shiftKey ? -1 : 1);
  } else return;
  event.preventDefault();
  event.stopPropagation();
}, true);
for (const name of ["keyup", "blur"]) addEventListener(name, () => document.body.classList.remove("panning"));

byId("drop").onclick = () => {
  const size = map.getSize(), edge = map.containerPointToLatLng([size.x / 2 + Math.min(size.x, size.y) / 4, size.y / 2]);
  ask("drop", { centre: lonLat(map.getCenter().wrap()), edge: lonLat(edge.wrap()) });
};
byId("reset").onclick = () => ask("reset_move");
byId("align").onclick = byId("align-instead").onclick = async ({ target }) => {
  const label = target.textContent;
  Object.assign(target, { disabled: true, textContent: "Searching\u2026" });
  const watch = setInterval(async () => {
    const { task } = await (await fetch("progress")).json();
    if (task && target.disabled) target.textContent = asSentence(task).replace(/(, 0%)?\.$/, "\u2026");
  }, 500);
  await ask("align");
  clearInterval(watch);
  Object.assign(target, { disabled: false, textContent: label });
  if (state.overlay && !map.getBounds().contains(toLatLng(state.overlay.centre))) zoomToShape(state.overlay);
};

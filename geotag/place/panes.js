// The link to the server, and the two panes: the image in its own pixels, and the map.
let state; // the server's last answer
let draft; // what the user has entered
let requests = Promise.resolve(), waiting = 0;
const renderers = [];

// Requests go one at a time, so that answers come in order. A function gives its body when it is sent.
function ask(action, body = {}) {
  waiting++;
  document.body.ariaBusy = "true";
  requests = requests.then(async () => {
    const given = typeof body === "function" ? body() : body;
    const answer = await fetch(`do/${action}`, { method: "POST", body: given instanceof Blob ? given : JSON.stringify(given) })
      .then((response) => response.json())
      .catch(() => ({ error: "geotag place is not answering. Look at its terminal, and start it again if it has stopped." }));
    waiting--;
    if (answer.error) toast([answer.error], "error");
    else if (answer.notes.length || byId("toast").className === "error") toast(answer.notes);
    if (answer.draft) state = answer;
    if (state && !waiting) {
      if (answer.draft) draft = structuredClone(answer.draft);
      for (const render of renderers) render();
    }
    document.body.ariaBusy = String(waiting > 0);
  }).catch(reportError);
  return requests;
}

function toast(lines, className = "") {
  Object.assign(byId("toast"), { textContent: lines.map(asSentence).join("\n"), className, onclick: () => toast([]) });
  clearTimeout(toast.timer);
  if (lines.length) toast.timer = setTimeout(() => toast([]), 3000 + 70 * lines.join().length);
}

// In this pane a "longitude" is a column, a "latitude" is a row, and zoom 0 shows each pixel once.
const scan = L.map("scan", {
  crs: L.extend({}, L.CRS.Simple, { transformation: new L.Transformation(1, 0, 1, 0) }),
  maxZoom: 5, zoomAnimation: false, fadeAnimation: false, attributionControl: false, doubleClickZoom: false, keyboardPanDelta: 20,
});
map.doubleClickZoom.disable();

// Tiles are sharpest at a whole zoom, so only the first view of an image lies in between.
function fill(pane, bounds, padding) {
  pane.options.zoomSnap = 0;
  pane.fitBounds(bounds, { ...padding, animate: false }).options.zoomSnap = 1;
}
for (const pane of [scan, map]) {
  pane.options.zoomSnap = 1;
  pane.on("zoomend", () => {
    pane.getContainer().classList.toggle("between", pane.getZoom() % 1 !== 0 && (pane === map || pane.getZoom() < -1));
    pane.getContainer().classList.toggle("magnified", pane === scan && pane.getZoom() > 1);
  });
}
const toLatLng = ([x, y]) => [y, x];
const onMap = ([longitude, latitude]) => [latitude, near(longitude, state.overlay?.centre[0] ?? map.getCenter().lng)];

// Tiles that are replaced only once the new ones have come, so that nothing flickers.
function tileSet(pane, options) {
  let shown, coming;
  return function show(address, more = {}, whenShown = () => {}) {
    coming?.remove();
    const layer = coming = address && L.tileLayer(address, { ...options, ...more });
    const swap = () => {
      if (layer !== coming) return;
      shown?.remove();
      [shown, coming] = [layer, undefined];
      if (layer) layer.getContainer().hidden = false;
      whenShown();
    };
    // Between two zooms Leaflet would take the nearer one's tiles, and the finer one's are sharper.
    if (layer) Object.defineProperty(layer.options, "minNativeZoom", { get: () => Math.min(Math.ceil(pane.getZoom()), options.maxNativeZoom ?? 24) });
    layer?.once("load", swap).addTo(pane);
    layer?.getContainer().style.setProperty("--side", `${layer.getTileSize().x}px`);
    if (!layer?.isLoading()) swap();
    else if (shown) layer.getContainer().hidden = true;
  };
}

const BLANK = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==";
for (const [name, zIndex] of [["reference", 220], ["image", 300]]) map.createPane(name).style.zIndex = zIndex;
// A tile of the image fills half as many screen pixels as it has, to stay sharp on any screen.
const showScan = tileSet(scan, { minZoom: -30, maxZoom: 5, maxNativeZoom: -1, tileSize: 128, zoomOffset: 1, power: ({ z }) => -z, errorTileUrl: BLANK });
const [showReference, showImage] = ["reference", "image"].map((pane) => tileSet(map, { pane, maxZoom: 25, detectRetina: true, errorTileUrl: BLANK }));
let sharpness = 0; // counts the times that the server's pictures have changed
let overlays = 0;

function drawPictures() {
  showScan(`pixels/{power}/{x}/{y}?${sharpness}`, { bounds: [[0, 0], toLatLng(state.size)] });
  if (state.reference) showReference(`map/reference/{z}/{x}/{y}?${sharpness}`);
  drawOverlay();
}

function drawOverlay() {
  const wanted = JSON.stringify([state.overlay, state.fit, sharpness]), pane = map.getPane("image");
  const endPreview = () => { pane.style.transform = ""; };
  if (wanted === drawOverlay.drawn) return endPreview();
  drawOverlay.drawn = wanted;
  showImage(state.overlay && `map/image/{z}/{x}/{y}?${++overlays}`, {}, endPreview);
}

// A large image is first shown from a sample. The server then reads all of it.
async function watchProgress(wasRough = false) {
  const { share, troubles } = await (await fetch("progress")).json();
  byId("size").textContent = `${state.size.map(count).join(" \u00d7 ")} pixels` + (share < 1 ? `, sharpening the picture: ${Math.round(100 * share)}%` : "");
  if (troubles.length) toast(troubles, "error");
  if (share < 1) return setTimeout(watchProgress, 400, true);
  if (wasRough) sharpness++, drawPictures();
}

function zoomToShape({ outline, centre }) {
  if (outline.length) fill(map, outline.map(toLatLng), { paddingTopLeft: [24, draft.mode === "move" ? 80 : 50], paddingBottomRight: [24, draft.mode === "move" ? 80 : 60] });
  else map.setView(toLatLng(centre), 2);
}

function showWholeScan() {
  if (scan.getSize().x) fill(scan, [[0, 0], toLatLng(state.size)], { padding: [14, 14] });
}
scan.on("resize", ({ oldSize }) => state && !oldSize.x && showWholeScan());

async function openPanes() {
  scan.options.minZoom = Math.min(0, Math.floor(Math.log2(150 / Math.max(...state.size))));
  for (const pane of [scan, map]) pane.invalidateSize();
  showWholeScan();
  if (state.near) markHint(state.near), map.setView(toLatLng(state.near), 9);
  if (state.overlay || state.reference) zoomToShape(state.overlay || state.reference);
  await watchProgress();
  drawPictures();
}

scan.on("mousemove", ({ latlng }) => { byId("readout").textContent = `column ${latlng.lng.toFixed(1)}, row ${latlng.lat.toFixed(1)}`; });
scan.on("mouseout", () => { byId("readout").textContent = ""; });
for (const pane of [scan, map]) new ResizeObserver(() => pane.invalidateSize()).observe(pane.getContainer());
addEventListener("pointerdown", () => document.body.classList.add("by-pointer"), true);
addEventListener("keydown", ({ key }) => /^(Tab|Arrow)/.test(key) && document.body.classList.remove("by-pointer"), true);

const fade = () => { map.getPane("image").style.opacity = byId("opacity").value; };
byId("opacity").oninput = fade;
fade();
byId("to-image").onclick = () => zoomToShape(state.overlay);
byId("to-reference").onclick = () => zoomToShape(state.reference);

map.on("moveend", async () => {
  const response = await fetch(`towns?box=${map.getBounds().toBBoxString()}`).catch(() => null);
  if (response?.ok) addTowns(await response.json());
});

let townMark;
async function searchTowns(event) {
  event.preventDefault();
  clearTimeout(searchTowns.due);
  const text = byId("town").value.trim();
  const found = text.length > 1 ? await (await fetch(`towns/search?${new URLSearchParams({ text })}`)).json() : [];
  if (text !== byId("town").value.trim()) return;
  byId("found").replaceChildren();
  for (const { label, place } of found) add(byId("found"), "button", label).onclick = () => {
    townMark?.remove();
    townMark = markHint(place, label.split(",")[0]);
    map.setView(toLatLng(place), 11, { animate: false });
    byId("found").replaceChildren();
  };
  for (const button of byId("found").children) button.type = "button";
  if (text.length > 1 && !found.length) add(byId("found"), "p", "No such town is listed. Try a larger one nearby.", "quiet");
  if (event.type === "submit" && found.length === 1) byId("found").firstChild.click();
}
byId("search").onsubmit = searchTowns;
byId("town").oninput = (event) => { clearTimeout(searchTowns.due); searchTowns.due = setTimeout(searchTowns, 250, event); };
map.on("mousedown", () => byId("found").replaceChildren());

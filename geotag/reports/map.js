"use strict";
const byId = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en");
const near = (longitude, to) => longitude - 360 * Math.round((longitude - to) / 360);
const SMALLEST_PIXELS = 8;
const TILES = [
  ["streets", "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "\u00a9 OpenStreetMap contributors"],
  ["aerial photos", "https://server.arcgisonline.com/ArcGIS/rest/services/World_Imagery/MapServer/tile/{z}/{y}/{x}", "Esri, Maxar, Earthstar Geographics"],
];

// Names are only ever assigned as text.
function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// A message of the library may start with a file's name, which must keep its case.
const asSentence = (text) => text.replace(/^[a-z](?=[a-z]*[ :,])/, (first) => first.toUpperCase()).replace(/[^.?]$/, "$&.");

// A command with a button that copies it. Where the browser refuses, the command is left selected.
function addCommand(parent, text) {
  const box = add(parent, "span", "", "command"), code = add(box, "code", text), button = add(box, "button", "Copy");
  button.type = "button";
  button.onclick = async () => {
    getSelection().selectAllChildren(code);
    const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false) || document.execCommand("copy");
    button.textContent = copied ? "Copied" : "Press Ctrl+C";
    setTimeout(() => { button.textContent = "Copy"; }, 2000);
  };
  return box;
}

// A numbered control point, whose dot is the exact spot.
function pin(number, className = "") {
  const html = document.createElement("div");
  add(html, "span", number);
  return L.divIcon({ html, className: `pin ${className}`, iconSize: [22, 22] });
}

const map = L.map("map", { minZoom: 0.5, maxZoom: 24, zoomSnap: 0.25, zoomAnimation: false, fadeAnimation: false }).setView([20, 0], 2);
map.attributionControl.setPrefix("Leaflet").addAttribution("Coasts: Natural Earth, good to a few km. Towns: GeoNames, CC BY");
L.control.scale({ position: "bottomright", imperial: false }).addTo(map);

// Web Mercator as a share of the world, so that a redraw only scales and shifts.
function flatten(longitude, latitude) {
  const { x, y } = map.project([latitude, longitude], 0);
  return [x / 256, y / 256];
}

// One canvas for any number of shapes; a layer for each would stall at 100,000.
function sketch(zIndex, draw) {
  const canvas = add(map.getPane("mapPane"), "canvas", "", "sketch");
  canvas.style.zIndex = zIndex;
  const redraw = () => {
    const size = map.getSize(), ratio = devicePixelRatio, world = 256 * 2 ** map.getZoom(), corner = map.getPixelBounds().min;
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas, { width: size.x * ratio, height: size.y * ratio }).style.width = `${size.x}px`;
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    draw(pen, ([x, y]) => [x * world - corner.x, y * world - corner.y], size);
  };
  map.on("moveend", redraw);
  return { canvas, redraw };
}

// The format is described in scripts/make_world.py.
function ringOf(line) {
  const values = [0, 0], ring = [];
  let value = 0, shift = 0, axis = 0;
  for (const letter of line) {
    const digit = letter.charCodeAt(0) - 63;
    value |= (digit & 31) << shift;
    shift += 5;
    if (digit & 32) continue;
    values[axis] += value & 1 ? ~(value >> 1) : value >> 1;
    if (axis) ring.push([values[1] / 100, values[0] / 100]);
    [value, shift, axis] = [0, 0, 1 - axis];
  }
  return ring;
}

const rings = JSON.parse(byId("world").textContent).trim().split("\n").map(ringOf);
map.createPane("land").style.zIndex = 100;
const landStyle = { renderer: L.canvas({ pane: "land" }), interactive: false, color: "#9aa5ad", weight: 0.8, fillColor: "#f6f3ea", fillOpacity: 1 };
for (const turn of [-360, 0, 360]) L.polygon(rings.map((ring) => ring.map(([y, x]) => [y, x + turn])), landStyle).addTo(map);

sketch(310, (pen, toScreen, size) => {
  const box = map.getBounds(), rough = (box.getEast() - box.getWest()) * 130 / size.x, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.min(30, [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough));
  const label = (value) => `${Number(value.toFixed(9))}\u00b0`;
  for (let index = -20; index <= 20; index++) {
    const [x, y] = [map.getCenter().lng, map.getCenter().lat].map((at) => (Math.round(at / step) + index) * step);
    const [left, top] = toScreen(flatten(x, y)), onMap = Math.abs(y) < 85;
    pen.fillStyle = "#58657a33";
    pen.fillRect(left, 0, 1, size.y);
    if (onMap) pen.fillRect(0, top, size.x, 1);
    pen.fillStyle = "#44506a";
    if (left > 50 && left < size.x - 170) writeWithHalo(pen, label(near(x, 0)), left + 4, size.y - 20);
    if (onMap && top > 95 && top < size.y - 60) writeWithHalo(pen, label(y), 4, top - 4);
  }
});

function writeWithHalo(pen, text, x, y) {
  Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, lineJoin: "round" });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

// Each town comes as its name, longitude, latitude and population.
const towns = [], MOST_TOWN_LABELS = 70;
function addTowns(more) {
  const known = new Set(towns.map(({ name, at }) => name + at));
  for (const [name, longitude, latitude, people] of more) {
    const at = flatten(longitude, latitude);
    if (!known.has(name + at)) towns.push({ name, people, at });
    known.add(name + at);
  }
  towns.sort((a, b) => b.people - a.people);
  townLabels.redraw();
}

// The largest towns are labelled first, and a smaller one only where there is room.
const townLabels = sketch(320, (pen, toScreen, size) => {
  const middle = flatten(map.getCenter().lng, 0)[0], fewest = 3e7 / 3 ** map.getZoom(), taken = [];
  for (const { name, people, at } of towns) {
    if (people < fewest || taken.length === MOST_TOWN_LABELS) break;
    const [x, y] = toScreen([at[0] - Math.round(at[0] - middle), at[1]]);
    if (x < 0 || y < 0 || x > size.x || y > size.y) continue;
    const right = x + 7 * name.length;
    if (taken.some((other) => Math.abs(other.y - y) < 30 && x < other.right + 30 && other.x < right + 30)) continue;
    taken.push({ name, x, y, right });
    Object.assign(pen, { font: `${people > 5e5 ? 600 : 400} 12px system-ui, sans-serif`, fillStyle: "#fff" });
    pen.fill(new Path2D(`M${x - 4} ${y}a4 4 0 1 0 0 -.01`));
    pen.fillStyle = "#3d4759";
    pen.fill(new Path2D(`M${x - 2.5} ${y}a2.5 2.5 0 1 0 0 -.01`));
    writeWithHalo(pen, name, x + 6, y + 4);
  }
  townLabels.shown = taken.map(({ name }) => name);
});
addTowns([...document.querySelectorAll("script.towns")].flatMap((each) => JSON.parse(each.textContent)));

// Marks where the user said that the image is.
function markHint([longitude, latitude], text = "Your hint") {
  const html = document.createElement("div");
  add(html, "span", text);
  return L.marker([latitude, longitude], { icon: L.divIcon({ html, className: "hint", iconSize: [18, 18] }), interactive: false, keyboard: false }).addTo(map);
}

const baseMaps = new Set(); // the names of those that the reader has asked for
Object.assign(L.control({ position: "topright" }), { onAdd() {
  const box = L.DomUtil.create("details", "tiles");
  add(box, "summary", "Base map");
  L.DomEvent.disableClickPropagation(box);
  for (const [name, url, attribution] of TILES) {
    const offer = `Load ${name}: tells ${new URL(url).host} where you look`, button = add(box, "button", offer);
    const layer = L.tileLayer(url, { attribution, maxNativeZoom: 19, maxZoom: 24 });
    button.onclick = () => {
      baseMaps.add(name);
      map.hasLayer(layer) ? layer.remove() : layer.addTo(map);
      button.textContent = map.hasLayer(layer) ? `Hide ${name}` : offer;
    };
  }
  return box;
} }).addTo(map);

// Longitudes count from the middle of the run, so that one on the antimeridian stays whole.
function middleOf(longitudes) {
  const total = (wave) => longitudes.reduce((sum, each) => sum + wave(each * Math.PI / 180), 0);
  return Math.atan2(total(Math.sin), total(Math.cos)) * 180 / Math.PI;
}

function shapeOf(ring, more) {
  const xs = ring.map(([x]) => x), ys = ring.map(([, y]) => y);
  const low = [Math.min(...xs), Math.min(...ys)], high = [Math.max(...xs), Math.max(...ys)];
  return { ring, low, high, area: (high[0] - low[0]) * (high[1] - low[1]), ...more };
}

// Large shapes go first and stay unfilled, and tiny ones become dots, so that none hides another.
function drawShapes(pen, toScreen, size, shapes) {
  for (const shape of shapes) {
    const [left, top] = toScreen(shape.low), [right, bottom] = toScreen(shape.high), span = Math.max(right - left, bottom - top);
    if (right < -20 || bottom < -20 || left > size.x + 20 || top > size.y + 20) continue;
    pen.fillStyle = pen.strokeStyle = shape.colour;
    pen.lineWidth = shape.bold ? 3 : 1.2;
    if (span < SMALLEST_PIXELS) {
      const side = shape.bold ? 9 : 5;
      pen.fillRect((left + right - side) / 2, (top + bottom - side) / 2, side, side);
      continue;
    }
    pen.beginPath();
    for (const point of shape.ring) pen.lineTo(...toScreen(point));
    pen.closePath();
    pen.setLineDash(shape.dashed && span < 1e5 ? [7, 5] : []);
    pen.stroke();
    pen.globalAlpha = span < size.y / 2 ? shape.fill : 0;
    pen.fill();
    pen.globalAlpha = 1;
  }
}

function shapeAt(event, shapes) {
  const [x, y] = flatten(event.latlng.lng, event.latlng.lat), slack = 5 / 256 / 2 ** map.getZoom();
  const within = (margin) => shapes.findLast(({ low, high }) => x >= low[0] - margin && x <= high[0] + margin && y >= low[1] - margin && y <= high[1] + margin);
  const exact = within(0), close = within(slack);
  return exact && exact.area <= 4 * close.area ? exact : close;
}

function zoomTo(shapes, maxZoom = 22) {
  const box = L.latLngBounds([]);
  for (const { low, high } of shapes) for (const [x, y] of [low, high]) box.extend(map.unproject([x * 256, y * 256], 0));
  if (shapes.length) map.fitBounds(box, { padding: [50, 50], maxZoom, animate: false });
}

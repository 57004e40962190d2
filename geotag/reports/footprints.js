const SOUND = "#4c86c6", HOLE = "#1d2430", STRAYS_NAMED = 20;
const COLOURS = ["#c5221f", "#d98e04", "#9c1ab1", "#00897b", "#e8590c", "#6d4c41", "#d81b8c", "#5f7a00"];
const placed = files.filter((file) => file.corners), middle = middleOf(placed.map((file) => file.corners[0]));
const ruleColours = new Map();

function ringFrom(corners) {
  let xs = [0, 2, 4, 6].map((index) => corners[index]);
  const spread = Math.max(...xs) - Math.min(...xs);
  if (spread < 359.999 && Math.abs(near(xs[1], xs[0]) - xs[0]) < 90) xs = xs.map((x) => near(x, near(xs[0], middle)));
  return xs.map((x, index) => flatten(x, corners[2 * index + 1]));
}

// A tile takes the colour of its gravest finding. A hole is drawn as itself.
function tileOf({ path, findings, corners }) {
  const own = findings.filter((each) => each[1] !== HOLE_RULE);
  const rule = (own.find((each) => each[0] === "error") || own.find((each) => each[0] === "warning"))?.[1];
  if (rule && !ruleColours.has(rule)) ruleColours.set(rule, COLOURS[ruleColours.size] || `hsl(${ruleColours.size * 137} 70% 28%)`);
  const stray = own.some((each) => each[1] === "tile-stray");
  return shapeOf(ringFrom(corners), { path, stray, colour: ruleColours.get(rule) || SOUND, bold: !!rule, fill: rule ? 0.45 : 0.15 });
}

// A file in the wrong CRS is no stray by the rules, yet it would shrink all the others to a dot.
function markOutliers(tiles) {
  const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];
  const centres = tiles.map(({ low, high }) => [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2]);
  const [x, y] = [0, 1].map((axis) => quantile(centres.map((centre) => centre[axis]), 0.5));
  const distances = centres.map((centre) => Math.hypot(centre[0] - x, centre[1] - y));
  const reach = 4 * (quantile(distances, 0.75) + Math.sqrt(quantile(tiles.map((tile) => tile.area), 0.5)));
  if (tiles.length > 3) tiles.forEach((tile, index) => { tile.stray ||= distances[index] > reach; });
}

const holes = files.flatMap(({ path, holes }) => holes.map((corners) => shapeOf(ringFrom(corners), { path, colour: HOLE, bold: true, dashed: true, fill: 0.6 })));
const tiles = placed.map(tileOf);
markOutliers(tiles);
const strays = tiles.filter((tile) => tile.stray), bulk = strays.length < tiles.length ? tiles.filter((tile) => !tile.stray) : tiles;
const shapes = [...tiles, ...holes].sort((a, b) => a.bold - b.bold || b.area - a.area);
const footprints = sketch(400, (pen, toScreen, size) => drawShapes(pen, toScreen, size, shapes));
map.on("click", (event) => { const shape = shapeAt(event, shapes); if (shape) jumpTo(shape.path, "", ""); });

for (const [name, colour] of [["no error or warning", SOUND], ...ruleColours, ...(holes.length ? [["hole", HOLE]] : [])]) add(byId("legend"), "span", `\u25a0 ${name} `).style.color = colour;
add(byId("legend"), "small", "Click a footprint to find its file.", "on-screen");
if (placed.length < files.length) add(byId("where"), "p", `Not drawn, for lack of a place on the globe: ${count(files.length - placed.length)} of ${count(files.length)} files.`);
if (strays.length) {
  add(byId("strays"), "strong", `Far from the rest, and outside this view (${count(strays.length)}): `);
  for (const tile of strays.slice(0, STRAYS_NAMED)) add(byId("strays"), "button", tile.path, "link").onclick = () => zoomTo(tiles.filter((each) => each === tile || !each.stray));
}
byId("where").hidden = !tiles.length;
zoomTo(bulk);

// Chromium prints a canvas on white, which hides those below it. So paper gets them all in one.
function flattenedMap() {
  const frame = byId("map").getBoundingClientRect(), ratio = devicePixelRatio;
  const depth = (canvas) => Number(canvas.style.zIndex || canvas.parentNode.style.zIndex);
  const layers = [...byId("map").querySelectorAll("canvas")].sort((a, b) => depth(a) - depth(b));
  const sheet = Object.assign(add(byId("map"), "canvas", "", "sheet"), { width: frame.width * ratio, height: frame.height * ratio });
  const pen = sheet.getContext("2d");
  pen.scale(ratio, ratio);
  pen.fillStyle = getComputedStyle(byId("map")).backgroundColor;
  pen.fillRect(0, 0, frame.width, frame.height);
  for (const layer of layers) {
    const box = layer.getBoundingClientRect();
    if (layer.width) pen.drawImage(layer, box.left - frame.left, box.top - frame.top, box.width, box.height);
  }
}

for (const event of ["beforeprint", "afterprint"]) addEventListener(event, () => {
  document.querySelector(".sheet")?.remove();
  byId("map").classList.toggle("for-paper", event === "beforeprint");
  map.invalidateSize({ animate: false });
  zoomTo(bulk);
  if (event === "beforeprint" && tiles.length) flattenedMap();
});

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
  const own = findings.filter((each) => each[1] !== "tile-gap");
  const rule = (own.find((each) => each[0] === "error") || own.find((each) => each[0] === "warning"))?.[1];
  if (rule && !ruleColours.has(rule)) ruleColours.set(rule, COLOURS[ruleColours.size] || `hsl(${ruleColours.size * 137} 70% 28%)`);
  const stray = own.some((each) => each[1] === "tile-stray");
  return shapeOf(ringFrom(corners), { path, stray, colour: ruleColours.get(rule) || SOUND, bold: !!rule, fill: rule ? 0.45 : 0.15 });
}

const holes = files.flatMap(({ path, holes }) => holes.map((corners) => shapeOf(ringFrom(corners), { path, colour: HOLE, bold: true, dashed: true, fill: 0.6 })));
const tiles = placed.map(tileOf), strays = tiles.filter((tile) => tile.stray);
const shapes = [...tiles, ...holes].sort((a, b) => a.bold - b.bold || b.area - a.area);
const footprints = sketch(400, (pen, toScreen, size) => drawShapes(pen, toScreen, size, shapes));
map.on("click", (event) => { const shape = shapeAt(event, shapes); if (shape) jumpTo(shape.path, "", ""); });

for (const [name, colour] of [["sound", SOUND], ...ruleColours, ...(holes.length ? [["hole", HOLE]] : [])]) add(byId("legend"), "span", `\u25a0 ${name} `).style.color = colour;
byId("legend").append("Click a footprint to find its file.");
if (placed.length < files.length) byId("legend").append(` Not drawn, for want of a place on the globe: ${count(files.length - placed.length)} of ${count(files.length)}.`);
if (strays.length) {
  add(byId("strays"), "strong", `Far from the rest (${count(strays.length)}): `);
  for (const tile of strays.slice(0, STRAYS_NAMED)) add(byId("strays"), "button", tile.path, "link").onclick = () => zoomTo(tiles.filter((each) => each === tile || !each.stray));
}
zoomTo(tiles.filter((tile) => !tile.stray));

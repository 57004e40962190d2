const COLOURS = { valid: "#4c86c6", warning: "#d98e04", error: "#c5221f", stray: "#9c1ab1" };
const WIDTH = 1120, HEIGHT = 700, MARGIN = 60, STRAYS_NAMED = 20, STRAYS_LABELLED = 6;
const median = (values) => Float64Array.from(values).sort()[values.length >> 1];
const near = (longitude, to) => longitude - 360 * Math.round((longitude - to) / 360);

// Longitudes count from the middle of the archive, so that one on the antimeridian stays whole.
function footprints() {
  const placed = files.filter((file) => file.corners);
  const total = (wave) => placed.reduce((sum, file) => sum + wave(file.corners[0] * Math.PI / 180), 0);
  const middle = Math.atan2(total(Math.sin), total(Math.cos)) * 180 / Math.PI;
  return placed.map(({ path, findings, corners }) => {
    let xs = [0, 2, 4, 6].map((index) => corners[index]);
    const ys = [1, 3, 5, 7].map((index) => corners[index]);
    const spread = Math.max(...xs) - Math.min(...xs);
    if (spread < 359.999 && Math.abs(near(xs[1], xs[0]) - xs[0]) < 90) xs = xs.map((x) => near(x, near(xs[0], middle)));
    const state = ["error", "warning"].find((severity) => findings.some((each) => each[0] === severity)) || "valid";
    return { path, xs, ys, state, x: (xs[0] + xs[2]) / 2, y: (ys[0] + ys[2]) / 2 };
  });
}

// A stray is far from the median tile, both in tiles and against the archive's own spread.
function markStrays(tiles) {
  const x = median(tiles.map((tile) => tile.x)), y = median(tiles.map((tile) => tile.y));
  const distances = tiles.map((tile) => Math.hypot(tile.x - x, tile.y - y));
  const size = median(tiles.map(({ xs, ys }) => Math.hypot(xs[2] - xs[0], ys[2] - ys[0])));
  const limit = Math.max(5 * median(distances), 4 * size);
  tiles.forEach((tile, index) => { tile.stray = tiles.length > 2 && distances[index] > limit; });
}

function projection(tiles) {
  let west = Infinity, east = -Infinity, south = Infinity, north = -Infinity;
  for (const { xs, ys } of tiles) {
    [west, east, south, north] = [Math.min(west, ...xs), Math.max(east, ...xs), Math.min(south, ...ys), Math.max(north, ...ys)];
  }
  const squeeze = Math.max(0.2, Math.cos((south + north) / 2 * Math.PI / 180));
  const down = Math.min((WIDTH - 2 * MARGIN) / ((east - west) * squeeze || 1e-7), (HEIGHT - 2 * MARGIN) / (north - south || 1e-7));
  const across = down * squeeze, x = (west + east) / 2, y = (south + north) / 2;
  return { x, y, across, down, left: (at) => WIDTH / 2 + (at - x) * across, top: (at) => HEIGHT / 2 - (at - y) * down };
}

function drawGraticule(pen, view) {
  const rough = WIDTH / view.across / 8, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough);
  const label = (value) => `${Number(value.toPrecision(10))}\u00b0`;
  for (let index = -12; index <= 12; index++) {
    const x = (Math.round(view.x / step) + index) * step, y = (Math.round(view.y / step) + index) * step;
    pen.fillStyle = "#e6eaef";
    pen.fillRect(view.left(x), 0, 2, HEIGHT);
    if (Math.abs(y) <= 90) pen.fillRect(0, view.top(y), WIDTH, 2);
    pen.fillStyle = "#58657a";
    pen.fillText(label(near(x, 0)), view.left(x) + 6, HEIGHT - 8);
    if (Math.abs(y) <= 90 && view.top(y) < HEIGHT - 30) pen.fillText(label(y), 6, view.top(y) - 6);
  }
}

function drawTile(pen, view, tile) {
  const left = tile.xs.map(view.left), top = tile.ys.map(view.top);
  pen.fillStyle = pen.strokeStyle = COLOURS[tile.state];
  if (Math.hypot(left[2] - left[0], top[2] - top[0]) < 10) {
    const size = tile.state === "valid" ? 5 : 9;
    pen.fillRect(view.left(tile.x) - size / 2, view.top(tile.y) - size / 2, size, size);
    return;
  }
  pen.beginPath();
  left.forEach((x, index) => pen.lineTo(x, top[index]));
  pen.closePath();
  pen.stroke();
  pen.globalAlpha = tile.state === "valid" ? 0.15 : 0.4;
  pen.fill();
  pen.globalAlpha = 1;
}

function drawStray(pen, view, tile, labelled) {
  const x = view.left(tile.x), y = view.top(tile.y);
  Object.assign(pen, { strokeStyle: COLOURS.stray, fillStyle: COLOURS.stray, lineWidth: 4, textAlign: x > WIDTH / 2 ? "right" : "left" });
  pen.beginPath();
  pen.arc(x, y, 18, 0, 2 * Math.PI);
  pen.stroke();
  if (labelled) pen.fillText(tile.path.split(/[\\/]/).pop(), x + (x > WIDTH / 2 ? -26 : 26), y + 7);
}

function drawMap(tiles, caption) {
  const figure = add(byId("maps"), "figure");
  const canvas = Object.assign(add(figure, "canvas"), { width: WIDTH, height: HEIGHT });
  add(figure, "figcaption", caption, "quiet");
  const pen = Object.assign(canvas.getContext("2d"), { font: "20px system-ui, sans-serif", lineWidth: 1.5 });
  const view = projection(tiles), strays = tiles.filter((tile) => tile.stray);
  drawGraticule(pen, view);
  for (const state of ["valid", "warning", "error"]) for (const tile of tiles) if (tile.state === state) drawTile(pen, view, tile);
  for (const tile of strays) drawStray(pen, view, tile, strays.length <= STRAYS_LABELLED);
  canvas.onclick = (event) => {
    const scale = WIDTH / canvas.clientWidth;
    const gap = (tile) => Math.hypot(view.left(tile.x) - event.offsetX * scale, view.top(tile.y) - event.offsetY * scale);
    jumpTo(tiles.reduce((best, tile) => (gap(tile) < gap(best) ? tile : best)).path, "", "");
  };
}

const tiles = footprints(), unplaced = files.length - tiles.length;
byId("legend").textContent = (tiles.length ? "Blue is sound, amber has a warning, red an error; a purple ring marks a stray. Click a footprint to find its file. " : "") +
  (unplaced ? `Not drawn, for want of a place on the globe: ${count(unplaced)} of ${count(files.length)}.` : "");
if (tiles.length) {
  markStrays(tiles);
  const strays = tiles.filter((tile) => tile.stray);
  drawMap(tiles, `All footprints: ${count(tiles.length)}`);
  if (strays.length) {
    drawMap(tiles.filter((tile) => !tile.stray), "Without the strays");
    add(byId("strays"), "strong", `Far from the rest (${count(strays.length)}): `);
    for (const { path } of strays.slice(0, STRAYS_NAMED)) add(byId("strays"), "button", path).onclick = () => jumpTo(path, "", "");
  }
}

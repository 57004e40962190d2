const COLOURS = { sound: "#2b6cb0", warning: "#d98e04", error: "#c5221f", other: "#9c1ab1" };
const MOST_LISTED = 2000, MOST_NUMBERED = 60, REGION_ZOOM = 6;
const files = JSON.parse(byId("files").textContent);
const middle = middleOf(files.flatMap((file) => file.positions.slice(0, 1).map(({ mesh }) => mesh.find((each) => each !== null))));
const marks = L.layerGroup().addTo(map);
let selected, shapes = [];

// Each node's longitude follows its neighbour's. A node off the globe is null.
function prepare(position, file, colour) {
  const { mesh } = position, side = Math.sqrt(mesh.length / 2), longitudes = [];
  const centre = mesh[2 * (side * side >> 1)] ?? mesh.find((each) => each !== null);
  for (let index = 0; index < side * side; index++) {
    const previous = longitudes[index % side ? index - 1 : index - side];
    longitudes.push(mesh[2 * index] === null || mesh[2 * index + 1] === null ? null : near(mesh[2 * index], previous ?? mesh[2 * index]));
  }
  const turn = near(centre, middle) - (longitudes[side * side >> 1] ?? centre);
  const nodes = longitudes.map((x, index) => x === null ? null : flatten(x + turn, mesh[2 * index + 1]));
  const rows = [...Array(side).keys()].map((row) => nodes.slice(row * side, (row + 1) * side).filter(Boolean)).filter((row) => row.length);
  const ring = [...rows[0], ...rows.map((row) => row.at(-1)), ...[...rows.at(-1)].reverse(), ...rows.map((row) => row[0]).reverse()];
  Object.assign(position, shapeOf(ring, { nodes, side, file, colour, centre: near(centre, middle) }));
}

function drawPicture(pen, toScreen, { nodes, side, file: { picture } }) {
  const cells = side - 1, width = picture.width / cells, height = picture.height / cells;
  for (let row = 0; row < cells; row++) for (let col = 0; col < cells; col++) {
    const corners = [0, 1, side, side + 1].map((step) => nodes[row * side + col + step]);
    if (!corners.every(Boolean) || Math.abs(corners[2][0] - corners[0][0]) > 0.25) continue;
    const [a, b, c, d] = corners.map(toScreen);
    // Two triangles, each placed by its own three corners; the second overlaps the first's seam.
    for (const [origin, right, below, triangle] of [[a, b, c, [a, b, d, c]], [[b[0] + c[0] - d[0], b[1] + c[1] - d[1]], b, c, [b, d, c]]]) {
      pen.save();
      if (triangle.length === 3) {
        pen.beginPath();
        for (const point of triangle) pen.lineTo(...point);
        pen.clip();
      }
      pen.transform((right[0] - origin[0]) / width, (right[1] - origin[1]) / width, (below[0] - origin[0]) / height, (below[1] - origin[1]) / height, ...origin);
      const more = (span, size) => Math.min(size / 4, size / Math.hypot(span[0] - a[0], span[1] - a[1]));
      const across = width + (col < cells - 1 ? more(b, width) : 0), down = height + (row < cells - 1 ? more(c, height) : 0);
      pen.drawImage(picture, col * width, row * height, across, down, 0, 0, across, down);
      pen.restore();
    }
  }
}

const pictures = sketch(300, (pen, toScreen) => {
  for (const shape of shapes) if (!shape.dashed && shape.file.picture?.complete) drawPicture(pen, toScreen, shape);
});
const outlines = sketch(350, (pen, toScreen, size) => drawShapes(pen, toScreen, size, shapes));

function refresh() {
  const chosen = files.filter((file) => file.chosen).map((file) => ({ ...file.chosen, bold: file === selected, fill: file.png ? 0 : 0.15, position: file.chosen }));
  const others = selected.positions.filter((each) => each !== selected.chosen).map((each) => ({ ...each, colour: COLOURS.other, dashed: true, bold: true, fill: 0, position: each }));
  shapes = [...others, ...chosen].sort((a, b) => b.area - a.area);
  marks.clearLayers();
  const points = selected.chosen?.points.filter((each) => !each.includes(null)) || [];
  for (const [number, x, y, fitX, fitY, miss] of points) {
    const [stated, fitted] = [[y, x], [fitY, fitX]].map(([lat, lon]) => [lat, near(lon, selected.chosen.centre)]);
    L.polyline([stated, fitted], { color: COLOURS.error, weight: 2, interactive: false }).addTo(marks);
    const icon = pin(number, points.length > MOST_NUMBERED ? "crowded" : "");
    L.marker(stated, { icon, keyboard: false }).bindTooltip(`Point ${number} is ${miss} pixels from the affine fit`).addTo(marks);
  }
  pictures.redraw();
  outlines.redraw();
}

function select(file) {
  selected = file;
  if (!file.option) file.option = Object.assign(add(byId("file"), "option", file.path), { file });
  file.option.selected = true;
  for (const id of ["findings", "positions", "details"]) byId(id).replaceChildren();
  for (const position of file.positions) {
    const label = add(byId("positions"), "label");
    const choice = Object.assign(add(label, "input"), { type: "radio", name: "position", checked: position === file.chosen });
    choice.onchange = () => {
      file.chosen = position;
      refresh();
      const isTiny = Math.sqrt(position.area) * 256 * 2 ** map.getZoom() < 60;
      if (isTiny || !map.getBounds().contains(map.unproject(position.ring[0].map((share) => share * 256), 0))) zoomTo([position]);
    };
    add(label, "span", position.label);
    if (position.command) addCommand(label, position.command);
  }
  byId("legend").hidden = file.positions.length < 2;
  for (const id of ["closer", "region", "opacity"]) byId(id).disabled = !file.chosen;
  if (!file.chosen) add(byId("details"), "p", "This image has no position on the Earth, so it is not on the map.", "warning");
  if (file.place) addCommand(add(byId("details"), "p", "To place it by eye, with control points or by dragging:"), file.place);
  if (file.picture) Object.assign(byId("details").appendChild(file.picture), { alt: "The image" });
  for (const note of file.notes) add(byId("details"), "p", asSentence(note), "quiet");
  for (const [severity, rule, message, command] of file.findings) {
    const line = add(byId(severity === "note" || !file.chosen ? "details" : "findings"), "p");
    add(line, "span", `${rule}: `, severity);
    line.append(message);
    if (command && !file.positions.some((each) => each.command === command)) addCommand(line, command);
  }
  refresh();
}

for (const file of files) {
  file.state = ["error", "warning"].find((severity) => file.findings.some((each) => each[0] === severity)) || "sound";
  for (const position of file.positions) prepare(position, file, COLOURS[file.state]);
  file.chosen = file.positions[0];
  if (file.png) file.picture = Object.assign(new Image(), { onload: () => { clearTimeout(pictures.due); pictures.due = setTimeout(pictures.redraw); }, src: `data:image/png;base64,${file.png}` });
}
const listed = ["error", "warning", "sound"].flatMap((state) => files.filter((file) => file.state === state)).slice(0, MOST_LISTED);
for (const file of listed) file.option = Object.assign(add(byId("file"), "option", file.path + (file.state === "sound" ? "" : ` (${file.state})`)), { file });
const unplaced = files.filter((file) => !file.chosen).length;
byId("headline").textContent = `${count(files.length)} image${files.length === 1 ? "" : "s"}` + (unplaced ? `, ${count(unplaced)} not on the map` : "");
byId("file").onchange = (event) => { select(event.target.selectedOptions[0].file); byId("closer").click(); };
byId("opacity").oninput = (event) => { pictures.canvas.style.opacity = event.target.value; };
byId("all").onclick = () => zoomTo([...shapes, ...hinted], shapes.length ? undefined : REGION_ZOOM);
byId("closer").onclick = () => zoomTo(selected.chosen ? [selected.chosen] : []);
byId("region").onclick = () => zoomTo(selected.positions, REGION_ZOOM);
map.on("click", (event) => {
  const shape = shapeAt(event, shapes);
  if (shape) select(Object.assign(shape.file, { chosen: shape.position }));
});
const hint = JSON.parse(byId("hint").textContent);
const hinted = [];
if (hint) {
  const place = [near(hint.place[0], middle), hint.place[1]];
  markHint(place);
  hinted.push(shapeOf([flatten(...place)]));
  if (hint.note) byId("hint-note").textContent = asSentence(hint.note);
}
if (files.length) {
  select(listed[0]);
  byId("all").click();
}

// The choices of model and CRS, the verdict on the fit, and Save.
const MODEL_NOTES = {
  similarity: "shift, turn, scale", affine: "also stretch and shear", projective: "an oblique photo",
  poly2: "a gentle curve", poly3: "a strong curve", tps: "through every point",
};
const FIELDS = ["model", "crs", "typed_in", "other_crs"];
const set = (values) => change(() => Object.assign(draft, values));

function addMessage(text, className, ...choices) {
  const box = add(byId("messages"), "div", asSentence(text), `message ${className}`);
  for (const [label, onclick] of choices) Object.assign(add(box, "button", label), { onclick });
}

function drawFields() {
  document.body.dataset.mode = draft.mode;
  for (const mode of ["points", "move"]) byId(`tab-${mode}`).ariaPressed = String(draft.mode === mode);
  for (const id of FIELDS) if (!byId(id).isEdited) byId(id).value = draft[id];
  document.body.classList.toggle("map-alone", draft.mode === "move" && !!state.overlay);
  byId("other_crs").hidden = draft.typed_in !== "other";
  const inDegrees = !["map", "other"].includes(draft.typed_in);
  [byId("x-heading").textContent, byId("y-heading").textContent] = inDegrees ? ["Longitude", "Latitude"] : ["X (east)", "Y (north)"];
  byId("crs").placeholder = state.crs?.name ?? "EPSG code, name or WKT";
  byId("sidecars").hidden = !state.sidecars.length;
  byId("sidecars").lastChild.textContent = `Also update ${state.sidecars.join(", ")}, which would otherwise keep the old position`;
  byId("update_sidecars").checked = draft.update_sidecars;
  byId("download").disabled = !state.fit;
  byId("layers").hidden = !state.overlay && !state.reference;
  byId("fader").hidden = byId("to-image").hidden = !state.overlay;
  Object.assign(byId("to-reference"), { hidden: !state.reference, title: `Zoom the map to ${state.reference?.name}` });
}

function drawVerdict() {
  const { crs, fit, overlay } = state, verdict = byId("verdict"), isPicking = draft.mode === "points";
  const advice = " If the map names its projection and datum, enter that CRS.";
  byId("crs-name").textContent = !isPicking ? overlay ? `In ${overlay.crs}.` : "" : !crs ? advice.trim()
    : crs.reason ? `This CRS is ${crs.reason}.${crs.reason.includes("guess") ? advice : ""}` : crs.name;
  verdict.replaceChildren();
  if (fit && (isPicking || !state.is_moved)) {
    add(verdict, "b", fit.is_checked ? `RMSE ${fit.pixels} pixels` : "An unchecked fit");
    verdict.append(`${fit.is_checked ? ` (${fit.distance})` : ""}: ${fit.model}, from ${fit.points} points. `);
  }
  if (!fit && isPicking) add(verdict, "span", "The fit is shown here once two points are complete. ", "quiet");
  if (overlay) verdict.append(`The centre is at ${overlay.where}.`);
}

function drawMessages() {
  byId("messages").replaceChildren();
  if (state.question) {
    const { datum, distance } = state.question;
    addMessage(`Which datum are the degrees on? The two lie ${distance} apart here. Degrees printed on a map are on its own datum; those from GPS or a web map are on WGS 84.`,
      "question", [datum, () => set({ typed_in: "datum" })], ["WGS 84", () => set({ typed_in: "wgs84" })]);
  }
  const reload = ["Read it again", () => ask("reload").then(() => { sharpness++; return openPanes(); })];
  for (const text of state.blockers) addMessage(text, "blocker", ...state.file_changed ? [reload] : []);
  if (!state.reference && !baseMaps.size && draft.points.some((point) => point.system === "map-click")) {
    addMessage("The offline map is good to a few kilometres. For exact points, type their coordinates, load a base map, or start with --reference", "");
  }
  const switchOff = ["Switch it off", () => update(state.suspects[0], { enabled: false })];
  for (const text of state.warnings) addMessage(text, "", ...state.suspects.length === 1 && text.includes("likely blunder") ? [switchOff] : []);
}

function drawSave() {
  const { can_save, can_undo, command, rectify } = state, box = byId("commands"), isBlocked = state.blockers.length || state.question;
  byId("save").disabled = !can_save;
  byId("undo").disabled = !can_undo;
  const troubles = byId("messages").childElementCount;
  byId("status").textContent = can_save || isBlocked ? "Not saved" : can_undo ? "Saved" : "";
  byId("troubles").textContent = troubles ? `${troubles} to check` : "";
  byId("troubles").hidden = !troubles;
  box.replaceChildren();
  if (rectify && !isBlocked) {
    add(box, "p", "Tags cannot hold this model, so Save stores the points. Then, to write a warped copy:", "quiet");
    addCommand(box, rectify);
  }
  if (command && !isBlocked) {
    add(box, "p", can_save ? "Save makes the same edit as this command:" : "The last save made the same edit as this command:", "quiet");
    addCommand(box, command);
  }
}

// The map goes to the image when its points first put it there, or put it out of sight.
function followImage() {
  const { overlay } = state, isNew = JSON.stringify(overlay) !== followImage.last;
  followImage.last = JSON.stringify(overlay);
  if (!overlay?.outline.length || !isNew || draft.mode !== "points") return;
  const box = L.latLngBounds(overlay.outline.map(toLatLng));
  const span = map.project(box.getNorthWest()).distanceTo(map.project(box.getSouthEast()));
  if (!map.getBounds().intersects(box) || span < 120) zoomToShape(overlay);
}
renderers.unshift(drawFields, followImage);
renderers.push(drawVerdict, drawMessages, drawSave);

for (const id of FIELDS) {
  const field = byId(id);
  field.oninput = () => { field.isEdited = true; };
  field.onblur = () => { field.isEdited = false; };
  field.onchange = () => { field.isEdited = false; set({ [id]: field.value }); };
}
byId("update_sidecars").onchange = ({ target }) => set({ update_sidecars: target.checked });
for (const mode of ["points", "move"]) byId(`tab-${mode}`).onclick = () => set({ mode });
byId("save").onclick = () => ask("save", () => ({ command: state.command }));
byId("troubles").onclick = () => byId("messages").scrollIntoView({ block: "center" });
byId("undo").onclick = () => ask("undo");
addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || event.key !== "s") return;
  event.preventDefault();
  document.activeElement.blur();
  requests.then(() => byId("save").click());
});

scan.setView([0, 0], 0);
ask("refresh").then(async () => {
  byId("name").textContent = state.name;
  document.title = `${state.name} \u2013 geotag place`;
  for (const name of Object.keys(state.models)) add(byId("model"), "option", `${name}: ${MODEL_NOTES[name] ?? ""}`).value = name;
  drawFields();
  await openPanes();
});

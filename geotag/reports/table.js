const PAGE_SIZE = 100, MOST_PRINTED = 2000, HOLE_RULE = "tile-gap";
const files = JSON.parse(byId("files").textContent).map(([path, findings, corners, holes]) => ({ path, findings, corners, holes }));
const rows = files.flatMap(({ path, findings }) =>
  (findings.length ? findings : [["valid", "", "", []]]).map(([severity, rule, message, commands]) =>
    ({ path: rule === HOLE_RULE ? `the delivery, beside ${path}` : path, severity, rule, message, commands })));
let matches = [], first = 0;

function showRows(start, size) {
  const body = byId("rows"), last = Math.min(start + size, matches.length);
  body.replaceChildren();
  for (const row of matches.slice(start, last)) {
    const line = add(body, "tr");
    add(line, "td", row.path);
    add(line, "td", row.severity, row.severity);
    add(line, "td", row.rule);
    const message = add(line, "td", row.message.charAt(0).toUpperCase() + row.message.slice(1));
    for (const [purpose, command] of row.commands) {
      add(message, "div", purpose, "quiet");
      addCommand(message, command);
    }
  }
  byId("findings").hidden = !last;
  byId("shown").textContent = last ? `${count(start + 1)} to ${count(last)} of ${count(matches.length)}` : "nothing to show";
  byId("previous").disabled = start === 0;
  byId("next").disabled = last === matches.length;
}

const showPage = (start) => showRows(first = start, PAGE_SIZE);

function hasSeverity(row, wanted) {
  if (wanted === "grave") return row.severity === "error" || row.severity === "warning";
  return wanted === "findings" ? row.rule : !wanted || row.severity === wanted;
}

function filter() {
  const text = byId("search").value.toLowerCase(), severity = byId("severity").value, rule = byId("rule").value;
  matches = rows.filter((row) =>
    hasSeverity(row, severity) &&
    (!rule || row.rule === rule) &&
    (!text || `${row.path} ${row.rule} ${row.message}`.toLowerCase().includes(text)));
  showPage(0);
}

function jumpTo(search, severity, rule) {
  [byId("search").value, byId("severity").value, byId("rule").value] = [search, severity, rule];
  filter();
  byId("search").scrollIntoView();
}

// Paper has no Next button, and must say which rows it leaves out.
addEventListener("beforeprint", () => {
  showRows(0, MOST_PRINTED);
  const filters = [byId("severity").selectedOptions[0].text, byId("rule").value, byId("search").value].filter(Boolean);
  byId("printed").textContent = `Listed: ${filters.join(", ")}; ${byId("shown").textContent}.`;
});
addEventListener("afterprint", () => showPage(first));

for (const rule of [...new Set(rows.map((row) => row.rule))].filter(Boolean).sort()) add(byId("rule"), "option", rule);
for (const id of ["search", "severity"]) byId(id).addEventListener("input", filter);
byId("rule").addEventListener("input", () => jumpTo(byId("search").value, "findings", byId("rule").value));
for (const button of document.querySelectorAll("[data-rule]")) button.onclick = () => jumpTo("", "findings", button.dataset.rule);
byId("by-rule").hidden = !document.querySelector("[data-rule]");
byId("previous").onclick = () => showPage(first - PAGE_SIZE);
byId("next").onclick = () => showPage(first + PAGE_SIZE);
byId("severity").value = ["grave", "findings"].find((wanted) => rows.some((row) => hasSeverity(row, wanted))) ?? "";
filter();

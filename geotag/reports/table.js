const PAGE_SIZE = 100;
const files = JSON.parse(byId("files").textContent).map(([path, findings, corners, holes]) => ({ path, findings, corners, holes }));
const rows = files.flatMap(({ path, findings }) =>
  (findings.length ? findings : [["valid", "", "", []]]).map(([severity, rule, message, cures]) => ({ path, severity, rule, message, cures })));
let matches = [], first = 0;

function showPage(start) {
  first = start;
  const body = byId("rows"), last = Math.min(first + PAGE_SIZE, matches.length);
  body.replaceChildren();
  for (const row of matches.slice(first, last)) {
    const line = add(body, "tr");
    add(line, "td", row.path);
    add(line, "td", row.severity, row.severity);
    add(line, "td", row.rule);
    const message = add(line, "td", row.message);
    for (const [outcome, command] of row.cures) {
      add(message, "div", `For ${outcome}:`, "quiet");
      add(message, "code", command);
    }
  }
  byId("shown").textContent = last ? `${count(first + 1)} to ${count(last)} of ${count(matches.length)}` : "nothing to show";
  byId("previous").disabled = first === 0;
  byId("next").disabled = last === matches.length;
}

function filter() {
  const text = byId("search").value.toLowerCase(), severity = byId("severity").value, rule = byId("rule").value;
  matches = rows.filter((row) =>
    (severity === "findings" ? row.rule : !severity || row.severity === severity) &&
    (!rule || row.rule === rule) &&
    (!text || `${row.path} ${row.rule} ${row.message}`.toLowerCase().includes(text)));
  showPage(0);
}

function jumpTo(search, severity, rule) {
  [byId("search").value, byId("severity").value, byId("rule").value] = [search, severity, rule];
  filter();
  byId("search").scrollIntoView();
}

for (const rule of [...new Set(rows.map((row) => row.rule))].filter(Boolean).sort()) add(byId("rule"), "option", rule);
for (const id of ["search", "severity", "rule"]) byId(id).addEventListener("input", filter);
for (const button of document.querySelectorAll("[data-rule]")) button.onclick = () => jumpTo("", "findings", button.dataset.rule);
byId("previous").onclick = () => showPage(first - PAGE_SIZE);
byId("next").onclick = () => showPage(first + PAGE_SIZE);
filter();

// What a click on a building, a unit or a point shows.

const fact = (key, text) => text && el("p", {}, el("b", {}, `${say(key)}: `), text);

function countList(counts) {
  const entry = (verdict) =>
    el(
      "li",
      {},
      swatch(verdictColour(verdict)),
      `${verdictName(verdict)}: ${say("map.count", { count: whole(counts[verdict]) })}`,
    );
  return el(
    "ul",
    { class: "keys" },
    [...CLASSES, NOT_EVALUATED].filter((verdict) => counts[verdict]).map(entry),
  );
}

/** A table of lines like { cells, level: { day, night }, limit: { day, night } }; with no limit there is no margin. */
function levelTable(headings, lines) {
  const parts = lines.some((line) => line.limit && known(line.limit.day))
    ? ["level", "limit", "margin"]
    : ["level"];
  function periodCells({ level, limit }, period) {
    const margin = limit && known(limit[period]) ? limit[period] / 10 - rounded(level[period]) : NaN;
    const cells = {
      level: [
        whole(rounded(level[period])),
        known(level[period]) && el("small", {}, ` (${decimal(level[period])})`),
      ],
      limit: limit ? whole(rounded(limit[period])) : NO_VALUE,
      margin: Number.isNaN(margin) ? NO_VALUE : signed(margin),
    };
    return parts.map((part) =>
      el("td", { class: `${part}${margin < 0 && part !== "limit" ? " over" : ""}` }, cells[part]),
    );
  }
  const head = el(
    "thead",
    {},
    el(
      "tr",
      {},
      headings.map((heading) => el("th", { rowspan: 2 }, heading)),
      PERIODS.map((period) => el("th", { colspan: parts.length, class: "level" }, say(`period.${period}`))),
    ),
    el(
      "tr",
      {},
      PERIODS.map(() => parts.map((part) => el("th", { class: part }, say(`map.${part}`)))),
    ),
  );
  const rows = lines.map((line) =>
    el(
      "tr",
      {},
      line.cells.map((cell) => el("td", {}, cell)),
      PERIODS.map((period) => periodCells(line, period)),
    ),
  );
  return el("div", { class: "wide" }, el("table", { class: "levels" }, head, el("tbody", {}, rows)));
}

const byPeriod = (table, stem, row) => ({
  day: table[`${stem}_day`][row],
  night: table[`${stem}_night`][row],
});

/** A line for each floor; two where a block stands in both near and far space. */
function floorTable(building) {
  const { groups, floors, firstGroup, firstFloor } = trials;
  const lines = new Map();
  for (let group = firstGroup[building]; group < firstGroup[building + 1]; group++) {
    // No limit applies where nobody lives, as in a shop.
    const limit = groups.dwellings[group] ? byPeriod(groups, "limit", group) : null,
      space = groups.space[group];
    for (let row = firstFloor[group]; row < firstFloor[group + 1]; row++) {
      const level = byPeriod(view.state.floors ?? floors, "level", row),
        floor = floors.floor[row];
      const key = [floor, space, limit?.day, limit?.night].join();
      if (!lines.has(key))
        lines.set(key, { floor, space, limit, level, height: floors.height[row], dwellings: 0 });
      const line = lines.get(key);
      line.dwellings += floors.dwellings[row];
      for (const period of PERIODS) line.level[period] = Math.max(line.level[period], level[period]);
    }
  }
  const sorted = [...lines.values()].sort((a, b) => b.space.localeCompare(a.space) || a.floor - b.floor);
  const split = sorted.some((line) => line.space !== sorted[0].space);
  for (const line of sorted) {
    const place = say("map.floor_value", { floor: line.floor, height: decimal(line.height) });
    line.cells = [
      [place, split && el("small", {}, ` ${say(`map.short_${line.space}`)}`)],
      line.dwellings || NO_VALUE,
    ];
  }
  return sorted.length > 0 && levelTable([say("map.floor"), say("map.dwellings")], sorted);
}

/** The building's loudest level in each of two states. Its dwellings may have several limits, so none is shown. */
function stateTable(building, states) {
  const line = ({ name, buildings }) => ({
    cells: [name, verdictName(buildings.verdict[building]), whole(failing(countsOf(buildings, building)))],
    level: byPeriod(buildings, "laeq", building),
  });
  return levelTable(
    [say("map.loudest"), say("column.verdict"), say("map.failing_dwellings")],
    states.map(line),
  );
}

function buildingPopup(row) {
  const facts = layers.buildings.rows,
    { state } = view,
    first = atlas.states[0];
  const verdict = state.buildings.verdict[row],
    counts = countsOf(state.buildings, row);
  const section = rowOfSection.get(facts.section_id[row]);
  const byFloor = trials && (state === first || state.floors);
  const limit = byPeriod(state.buildings, "limit", row);
  const limits = listed(
    PERIODS.map(
      (period) =>
        counts.some(Boolean) &&
        known(limit[period]) &&
        `${say(`period.${period}`)} ${rounded(limit[period])} dB`,
    ),
  );
  return [
    el("h3", {}, `${say("column.id")} ${facts.id[row]}`),
    state !== first && el("p", { class: "case" }, state.name),
    verdict < ABSENT && counts.some(Boolean) ? countList(counts) : el("p", {}, verdictName(verdict)),
    el(
      "p",
      {},
      listed([
        facts.use[row],
        known(facts.storeys[row]) && say("map.storeys", { count: facts.storeys[row] / 10 }),
        facts.zone[row],
        facts.space[row],
        facts.row[row],
        known(facts.distance[row]) && say("map.distance", { distance: decimal(facts.distance[row]) }),
      ]),
    ),
    section !== undefined &&
      fact(
        "map.section",
        button({ class: "link", onclick: () => pickSection(section) }, sectionName(section)),
      ),
    fact("column.basis", facts.basis[row]),
    fact("column.assumed", facts.assumed[row]),
    fact("column.notes", facts.notes[row]),
    !byFloor && fact("map.front_limit", limits),
    (state !== first || !trials) && stateTable(row, trials ? [first, state] : atlas.states),
    byFloor && floorTable(row),
    el("p", { class: "fine" }, say("map.level_note")),
  ];
}

function unitPopup(row) {
  const facts = layers.units.rows,
    counts = countsOf(view.state.units, row);
  return [
    el("h3", {}, `${say("layer.units")} ${facts.unit_id[row]}`),
    el("p", {}, facts.space[row]),
    el("p", {}, countSentence(counts)),
    countList(counts),
  ];
}

function pointPopup(row) {
  const facts = layers.points.rows;
  const line = { cells: [oneDecimal(facts.height[row])], level: byPeriod(facts, "laeq", row) };
  return [
    el("h3", {}, `${say("layer.points")} ${facts.id[row]}`),
    view.state !== atlas.states[0] && el("p", { class: "case" }, atlas.states[0].name),
    levelTable([say("column.height")], [line]),
  ];
}

// The panel beside the map, and the legend on it. Each part is { node, update }.

function choices(name, title, options) {
  const inputs = options.map(([value]) =>
    el("input", { type: "radio", name, value, onchange: () => choose({ [name]: value }) }),
  );
  const labels = options.map(([, text], i) => el("label", {}, inputs[i], el("span", {}, text)));
  const node = el(
    "div",
    { class: "choice on-screen", role: "radiogroup", "aria-label": title },
    el("b", {}, title),
    el("div", {}, labels),
  );
  function update() {
    for (const input of inputs) {
      input.checked = input.value === view[name];
      input.disabled = !isOffered(name, input.value);
    }
  }
  return { node, update };
}

function isOffered(name, value) {
  if (name === "theme") return value !== "change" || view.state !== atlas.states[0];
  return view.theme === "change" ? value === "both" : view.theme !== "level" || value !== "both";
}

function stateChoice() {
  const trial = el("option", { value: "trial", hidden: true });
  const select = el(
    "select",
    {
      id: "state",
      onchange: () => select.value !== "trial" && choose({ state: atlas.states[select.value], trial: null }),
    },
    atlas.states.map((state, i) => el("option", { value: i }, state.name)),
    trial,
  );
  function update() {
    trial.textContent = view.trial ? view.state.name : "";
    select.value = view.trial ? "trial" : atlas.states.indexOf(view.state);
  }
  const title = el("label", { for: "state" }, el("b", {}, say("map.state")));
  return {
    node: el("div", { class: "choice on-screen", hidden: atlas.states.length < 2 }, title, select),
    update,
  };
}

function totalsTable() {
  const node = el("section", { id: "totals" });
  function update() {
    const totals = totalsOf(view.state),
      first = totalsOf(atlas.states[0]);
    const spaces = Object.keys(totals);
    const line = (name, heading, text) =>
      el(
        "tr",
        { "data-count": name },
        el("th", { scope: "row" }, heading),
        spaces.map((space) => el("td", { "data-space": space }, text(totals[space], first[space], space))),
      );
    const ofVerdict = (verdict) =>
      line(COUNTS[verdict], [swatch(verdictColour(verdict)), verdictName(verdict)], (counts) =>
        whole(counts[verdict]),
      );
    const changed = view.state !== atlas.states[0],
      { range } = view.state;
    const body = [
      CLASSES.map(ofVerdict),
      line("dwellings", say("column.dwellings"), (counts) => whole(evaluated(counts))),
      line("attainment", say("map.attainment"), (counts) => percent(counts[PASS], evaluated(counts))),
      range &&
        line("range", say("map.range", range), (counts, _, space) =>
          range[space].map((passing) => percent(passing, evaluated(counts), "")).join(say("word.to")),
        ),
      changed &&
        line("change", say("map.passing_change"), (counts, before) => signed(counts[PASS] - before[PASS])),
      totals.total[NOT_EVALUATED] > 0 && ofVerdict(NOT_EVALUATED),
    ];
    const head = el(
      "tr",
      {},
      el("td", { class: "case" }, changed && view.state.name),
      spaces.map((space) => el("th", {}, say(`map.short_${space}`))),
    );
    fill(
      node,
      el("h2", {}, say("map.totals")),
      el("table", {}, el("thead", {}, head), el("tbody", {}, body)),
    );
  }
  return { node, update };
}

/** An exact id first; then ids that hold the text, in either case and width. */
function matchingBuildings(text) {
  const ids = layers.buildings.rows.id;
  if (ids.includes(text)) return [ids.indexOf(text)];
  const plain = (id) => id.normalize("NFKC").toLowerCase();
  const wanted = plain(text);
  const rows = [...ids.keys()].filter((row) => plain(ids[row]).includes(wanted));
  const alike = rows.filter((row) => plain(ids[row]) === wanted);
  return alike.length ? alike : rows;
}

function searchForm() {
  const MOST = 8;
  const input = el("input", {
    id: "search",
    type: "search",
    placeholder: say("map.search"),
    "aria-label": say("map.search"),
  });
  const found = el("div", { id: "found", role: "status" });

  function inIndex(text) {
    const { marks, page_of_mark: pageOf } = atlas.book;
    const wanted = [text, text.normalize("NFKC")].map(checksum);
    const pages = [...new Set(pageOf.filter((_, i) => wanted.includes(marks[i])))];
    const links = pages.map((page) =>
      el("a", { href: pageLink(page, { building: text }) }, say("map.page", { page })),
    );
    fill(found, pages.length ? links : say("map.whole_id"));
    if (pages.length === 1) links[0].click();
  }

  function search(text) {
    input.value = text;
    if (!text) return fill(found);
    if (isIndex()) return inIndex(text);
    const rows = matchingBuildings(text),
      ids = layers.buildings.rows.id;
    const exact = rows.length === 1 && ids[rows[0]] === text;
    fill(
      found,
      !exact &&
        rows
          .slice(0, MOST)
          .map((row) => button({ class: "link", onclick: () => goToBuilding(row) }, ids[row])),
      rows.length > MOST && el("span", {}, say("map.more_found", { count: whole(rows.length - MOST) })),
      !atlas.book && !rows.length && say("map.not_found"),
      atlas.book &&
        !exact &&
        el(
          "a",
          { href: `${atlas.book.index}#${new URLSearchParams({ building: text })}` },
          say("map.not_on_page"),
        ),
    );
    if (rows.length === 1) goToBuilding(rows[0]);
  }

  function onsubmit(event) {
    event.preventDefault();
    search(input.value.trim());
  }
  const form = el(
    "form",
    { class: "on-screen", role: "search", onsubmit },
    el("div", { class: "spread" }, input, el("button", {}, say("map.find"))),
    found,
  );
  return { node: form, search };
}

function overlayChoices() {
  const offered = {
    near_line: layers.near_line && say("map.near_line"),
    labels: say("map.labels"),
    contours: layers.contours && say("map.contours"),
    points: layers.points && say("layer.points"),
    base_map: atlas.placed && say("map.base_map"),
  };
  const box = (name) =>
    el("input", {
      type: "checkbox",
      name,
      checked: view.overlays[name],
      onchange: (event) => choose({ overlays: { ...view.overlays, [name]: event.target.checked } }),
    });
  const labels = Object.entries(offered).map(([name, text]) => text && el("label", {}, box(name), text));
  return {
    node: el(
      "div",
      { class: "overlays on-screen" },
      labels,
      el("p", { id: "tiles-failed", class: "fine", hidden: true }, say("map.base_map_failed")),
    ),
  };
}

function pageLinks() {
  const { page, files, index } = atlas.book;
  const links = isIndex()
    ? [
        el("p", {}, say("map.index_note", { pages: files.length })),
        files.map((_, i) => el("a", { href: pageLink(i + 1) }, i + 1)),
      ]
    : [
        say("map.page_of", { page, pages: files.length }),
        el("a", { href: index, class: "on-screen" }, say("map.index")),
        el("p", { class: "fine" }, say("map.page_note")),
      ];
  return { node: el("nav", {}, links) };
}

function legend() {
  const body = el("div");
  const node = el(
    "details",
    { id: "legend", open: innerWidth > 760 },
    el("summary", {}, say("map.legend")),
    body,
  );
  const keys = (entries) =>
    el(
      "ul",
      { class: "keys" },
      entries.map(([colour, name]) => el("li", {}, swatch(colour), name)),
    );
  const lineKey = (style, name) =>
    el("li", {}, el("span", { class: "rule", style: `border-top:${style}` }), name);
  function update() {
    const ofLevels = say(`period.${levelPeriod()}`);
    fill(
      body,
      el("b", {}, say(`map.title_${view.theme}`, { name: atlas.states[0].name })),
      el("p", {}, periodAndState()),
      keys(THEMES[view.theme].legend()),
      ["verdict", "level"].includes(view.theme) && el("p", { class: "fine" }, say("map.worst")),
      el(
        "ul",
        { class: "keys" },
        layers.near_line &&
          view.overlays.near_line &&
          lineKey(`1.5px dashed ${NEAR_LINE.colour}`, say("map.near_line")),
        el("li", {}, el("span", { class: "swatch dot end" }), say("map.section_end")),
        layers.barriers && lineKey(`3px solid ${BARRIER_COLOUR}`, say("map.barriers")),
        layers.points &&
          view.overlays.points &&
          el("li", {}, el("span", { class: "swatch dot" }), listed([say("layer.points"), ofLevels])),
      ),
      layers.contours &&
        view.overlays.contours && [
          el(
            "b",
            {},
            listed([
              say("map.contours"),
              ofLevels,
              say("map.above_ground", { height: layers.contours.rows.height[0] }),
            ]),
          ),
          el("div", { class: "bands" }, keys(bandLegend().map(([colour, name]) => [`${colour}8c`, name]))),
        ],
    );
  }
  return { node, update };
}

function heading() {
  const print = button({ class: "on-screen", onclick: () => window.print() }, say("map.print"));
  return {
    node: el(
      "header",
      {},
      el("div", { class: "spread" }, el("h1", {}, atlas.title), print),
      el("p", { class: "fine" }, atlas.subtitle),
    ),
  };
}

function footnotes() {
  const credits =
    atlas.credits.length > 0 && el("p", {}, say("map.credits", { credits: atlas.credits.join(" / ") }));
  return {
    node: el(
      "footer",
      { class: "fine" },
      atlas.notes.map((note) => el("p", {}, note)),
      credits,
    ),
  };
}

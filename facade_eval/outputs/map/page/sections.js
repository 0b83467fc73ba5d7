// The list of sections, and the card of the picked one with its slider.

const sectionName = (row) =>
  [layers.sections.rows.section_id[row], layers.sections.rows.name[row]].filter(Boolean).join(" ");

/** Where the map has several pages, whether this one has a section's buildings. */
const isHere = (row) => !atlas.book || atlas.book.page_of[row] === atlas.book.page;
const isIndex = () => atlas.book?.page === 0;
const pageLink = (page, wish = {}) => `${atlas.book.files[page - 1]}#${new URLSearchParams(wish)}`;
const listedSections = () =>
  [...Array(layers.sections.count).keys()].filter((row) => isIndex() || isHere(row));

function countSentence(counts) {
  const [dwellings, over] = [evaluated(counts), failing(counts, view.period)];
  if (!dwellings) return say("class.no_ratio");
  const sentence = say("map.section_counts", {
    dwellings: whole(dwellings),
    failing: whole(over),
    ratio: percent(over, dwellings),
  });
  return view.period === "both" ? sentence : `${say(`period.${view.period}`)}: ${sentence}`;
}

function sectionList() {
  const counts = (row) => countsOf(view.state.sections, row);
  const sortKeys = {
    section: (row) => row,
    dwellings: (row) => evaluated(counts(row)),
    failing: (row) => failing(counts(row), view.period),
    difference: (row) =>
      sortKeys.failing(row) - failing(countsOf(atlas.states[0].sections, row), view.period),
    ratio: (row) => (sortKeys.dwellings(row) ? sortKeys.failing(row) / sortKeys.dwellings(row) : -1),
  };
  const lines = listedSections().map((row) => {
    const name = el("th", { scope: "row" }, button({ class: "link" }, sectionName(row)));
    const attributes = {
      "data-section": layers.sections.rows.section_id[row],
      onclick: () => pickSection(row),
    };
    return { row, node: el("tr", attributes, name, el("td"), el("td"), el("td"), el("td")) };
  });
  const body = el(
    "tbody",
    {},
    lines.map((line) => line.node),
  );

  function sort(key, heading) {
    const was = heading.getAttribute("aria-sort");
    const descending = was ? was === "ascending" : key !== "section";
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    for (const line of lines) line.key = sortKeys[key](line.row) * (descending ? -1 : 1);
    fill(
      body,
      lines.sort((a, b) => a.key - b.key || a.row - b.row).map((line) => line.node),
    );
  }
  const headings = Object.keys(sortKeys).map((key, i) =>
    el(
      "th",
      { "aria-sort": i === 0 && "ascending" },
      button({ "data-sort": key, onclick: () => sort(key, headings[i]) }, say(`map.${key}`)),
    ),
  );

  const caption = el("p", { class: "fine" });
  const title = el(
    "h2",
    {},
    say("layer.sections"),
    trials && !isIndex() && el("small", { class: "on-screen" }, ` ${say("map.section_hint")}`),
  );
  const node = el(
    "section",
    { id: "sections" },
    title,
    caption,
    el("table", {}, el("thead", {}, el("tr", {}, headings)), body),
  );

  function update() {
    caption.textContent = periodAndState();
    node.classList.toggle("unchanged", view.state === atlas.states[0]);
    for (const line of lines) {
      const figures = ["dwellings", "failing", "difference"].map((key) => sortKeys[key](line.row));
      line.node.classList.toggle("picked", line.row === view.section);
      if (line.shown === figures.join()) continue;
      line.shown = figures.join();
      const [dwellings, over, difference] = figures;
      const ratio = [percent(over, dwellings), swatch(ratioColour(view.state.sections, line.row))];
      [whole(dwellings), whole(over), signed(difference), ratio].forEach((text, i) =>
        fill(line.node.cells[i + 1], text),
      );
    }
  }
  return { node, update };
}

function trialControls(row) {
  if (!known(atlas.states[0].sections.roadside_day[row]))
    return { node: el("p", { class: "fine" }, say("map.no_trial")), update() {} };
  const slider = el("input", {
    id: "reduction",
    type: "range",
    min: 0,
    ...atlas.slider,
    value: 0,
    oninput() {
      const reduction = slider.valueAsNumber;
      tryChange(
        reduction
          ? { name: `${signed(-reduction, oneDecimal)} dB`, day: -reduction, night: -reduction }
          : null,
      );
    },
  });
  const output = el("output", { for: "reduction" });
  const { section_id: sectionIds, preset: names, change_day: day, change_night: night } = atlas.presets;
  const presets = names.flatMap((preset, i) => {
    if (sectionIds[i] !== layers.sections.rows.section_id[row]) return [];
    const trial = { preset, name: say(`map.preset_${preset}`), day: day[i], night: night[i] };
    return button({ "data-preset": preset, onclick: () => tryChange(trial) }, trial.name);
  });
  const reset = button({ id: "reset", onclick: () => tryChange(null) }, say("map.reset"));

  function update() {
    const { trial } = view;
    slider.value = trial ? -trial.day : 0;
    const changes = trial?.preset && {
      day: signed(trial.day, oneDecimal),
      night: signed(trial.night, oneDecimal),
    };
    output.textContent = changes ? say("map.preset_change", changes) : (trial?.name ?? "0 dB");
    for (const preset of presets)
      preset.setAttribute("aria-pressed", preset.dataset.preset === trial?.preset);
    reset.disabled = !trial;
  }
  const node = el(
    "div",
    { class: "trial on-screen" },
    el("div", { class: "spread" }, el("label", { for: "reduction" }, say("map.reduction")), output),
    el("div", { class: "spread" }, slider, reset),
    el("div", { class: "buttons" }, presets),
    el("p", { class: "fine" }, say("map.trial_note")),
  );
  return { node, update };
}

function sectionFigures(row) {
  const facts = layers.sections.rows,
    { sections } = view.state,
    first = atlas.states[0];
  const [lanes, length] = [whole(facts.lanes[row]), whole(facts.length[row])];
  const roadside = byPeriod(sections, "roadside", row);
  const before = { name: first.name, failing: whole(failing(countsOf(first.sections, row), view.period)) };
  return [
    el(
      "p",
      {},
      say("map.section_facts", {
        road_class: facts.road_class[row],
        lanes,
        length,
        fiscal_year: facts.fiscal_year[row] || NO_VALUE,
      }),
    ),
    known(roadside.day) &&
      el(
        "p",
        {},
        say("map.roadside", {
          day: decimal(roadside.day),
          night: decimal(roadside.night),
          basis: facts.basis[row],
        }),
      ),
    el("p", { class: "strong" }, countSentence(countsOf(sections, row))),
    view.state !== first && el("p", {}, say("map.was", before)),
    el(
      "div",
      { class: "fine" },
      fact("column.assumed", facts.assumed[row]),
      fact("column.notes", facts.notes[row]),
    ),
  ];
}

function sectionCard() {
  const node = el("section", { id: "picked" });
  const figures = el("div");
  let shown = -1,
    controls = null;

  function build(row) {
    controls = trials && isHere(row) ? trialControls(row) : null;
    const page = !isHere(row) && atlas.book.page_of[row];
    const close = button(
      { class: "close on-screen", "aria-label": say("map.close"), onclick: () => pickSection(-1) },
      "×",
    );
    fill(
      node,
      el("div", { class: "spread" }, el("h2", {}, sectionName(row)), close),
      // Above the figures, whose height changes: the slider must not move under the finger.
      controls?.node,
      figures,
      page > 0 &&
        el(
          "a",
          { href: pageLink(page, { section: layers.sections.rows.section_id[row] }) },
          say("map.open_page", { page }),
        ),
    );
  }

  function update() {
    node.hidden = view.section < 0;
    if (!node.hidden) {
      if (shown !== view.section) build(view.section);
      fill(figures, sectionFigures(view.section));
      controls?.update();
    }
    shown = view.section;
  }
  return { node, update };
}

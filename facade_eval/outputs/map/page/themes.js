// What the user has chosen, and the colours and legends that follow from it.

const view = {
  theme: "verdict",
  period: "both",
  state: null,
  trial: null, // { reduction } or { preset }, with its change in dB by period
  section: -1,
  building: -1,
  overlays: { near_line: true, labels: true, contours: false, points: true, base_map: false },
};

/** A level belongs to one period, so "both" shows the day's. */
const levelPeriod = () => (view.period === "night" ? "night" : "day");
const verdictColour = (verdict) => atlas.colours.verdict[atlas.verdicts[verdict]];
const verdictName = (verdict) =>
  say(verdict === ABSENT ? "map.absent" : `verdict.${atlas.verdicts[verdict]}`);
const legendOf = ({ colours, names }) => colours.map((colour, i) => [colour, names[i]]);

function periodAndState() {
  const period = say(view.period === "both" ? "map.day_and_night" : `period.${view.period}`);
  return listed([period, (atlas.states.length > 1 || view.trial) && view.state.name]);
}

function classColour({ bounds, colours }, value) {
  if (Number.isNaN(value)) return atlas.colours.none;
  const found = bounds.findIndex((bound) => value <= bound);
  return colours[found < 0 ? colours.length - 1 : found];
}

function ratioColour(table, row) {
  const counts = countsOf(table, row);
  return classColour(atlas.ratios, failing(counts, view.period) / evaluated(counts));
}

/** A contour band runs from one half dB to another, so it is one class of the rounded level. */
const bandColour = (row) => classColour(atlas.levels, layers.contours.rows.level_from[row] + 1);

function bandLegend() {
  const drawn = new Set(
    layers.contours.rows.period.map((period, row) => period === levelPeriod() && bandColour(row)),
  );
  return legendOf(atlas.levels).filter(([colour]) => drawn.has(colour));
}

// For each theme: a building's colour, and the legend as [colour, name]. Later entries are drawn on top.
const THEMES = {
  sections: {
    legend: () => [...legendOf(atlas.ratios), [atlas.colours.none, say("class.no_ratio")]],
  },
  verdict: {
    colour(row) {
      const verdict = view.state.buildings.verdict[row];
      if (view.period === "both" || verdict >= NOT_EVALUATED) return verdictColour(verdict);
      return verdictColour(verdict & FAILS_IN[view.period] ? FAIL_BOTH : PASS);
    },
    legend() {
      const entry = (verdict) => [verdictColour(verdict), verdictName(verdict)];
      const onePeriod = [
        [verdictColour(PASS), say("map.within")],
        [verdictColour(FAIL_BOTH), say("map.over")],
      ];
      return [
        ...(view.period === "both" ? CLASSES.map(entry) : onePeriod),
        entry(NOT_EVALUATED),
        entry(NOT_DWELLING),
      ];
    },
    order: () => [NOT_DWELLING, NOT_EVALUATED, ...CLASSES].map(verdictColour),
  },
  level: {
    colour: (row) => classColour(atlas.levels, rounded(view.state.buildings[`laeq_${levelPeriod()}`][row])),
    legend: () => [...legendOf(atlas.levels), [atlas.colours.none, say("class.no_level")]],
    order: () => [atlas.colours.none, ...atlas.levels.colours],
  },
  change: {
    colour: (row) => atlas.colours.change[changeOf(atlas.states[0].buildings, view.state.buildings, row)],
    legend: () =>
      Object.entries(atlas.colours.change).map(([name, colour]) => [colour, say(`change_class.${name}`)]),
    order: () => Object.values(atlas.colours.change).reverse(),
  },
};

/** A building that only another state has is drawn only as a change. */
function isShown(row) {
  const inState = (state) => state.buildings.verdict[row] !== ABSENT;
  return inState(view.state) || (view.theme === "change" && inState(atlas.states[0]));
}

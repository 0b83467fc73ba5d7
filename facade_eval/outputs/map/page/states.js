// Counts and verdicts. A state is the present, a scenario, a compared result, or a trial made here.

const PERIODS = ["day", "night"];
// In the order of schema.VERDICTS, where failing by day adds 1 and failing by night 2.
const [PASS, FAIL_DAY, FAIL_NIGHT, FAIL_BOTH, NOT_EVALUATED, NOT_DWELLING, ABSENT] = [0, 1, 2, 3, 4, 5, 6];
const FAILS_IN = { day: FAIL_DAY, night: FAIL_NIGHT, both: FAIL_BOTH };
// In the order of the published tables.
const CLASSES = [PASS, FAIL_NIGHT, FAIL_DAY, FAIL_BOTH];
const COUNTS = ["pass", "fail_day", "fail_night", "fail_both", "not_evaluated"].map(
  (name) => `dwellings_${name}`,
);

/** A row's dwellings by verdict. */
const countsOf = (table, row) => COUNTS.map((name) => table[name][row]);
const evaluated = (counts) => counts[PASS] + failing(counts);

function failing(counts, period = "both") {
  return (
    (period === "night" ? 0 : counts[FAIL_DAY]) +
    (period === "day" ? 0 : counts[FAIL_NIGHT]) +
    counts[FAIL_BOTH]
  );
}

function totalsOf({ totals: { near, far } }) {
  return { total: near.map((count, verdict) => count + far[verdict]), near, far };
}

/** How a building differs between two states; `building_changes` in pipeline/compare.py has the same rule. */
function changeOf(before, after, row) {
  if (before.verdict[row] === ABSENT) return "added";
  if (after.verdict[row] === ABSENT) return "removed";
  if (COUNTS.every((name) => before[name][row] === after[name][row])) return "same";
  const [was, is] = [countsOf(before, row), countsOf(after, row)];
  const [morePass, moreFail] = [is[PASS] - was[PASS], failing(is) - failing(was)];
  return morePass > 0 && moreFail < 0 ? "gained" : morePass < 0 && moreFail > 0 ? "lost" : "changed";
}

/** Judges dwellings again, from the nested tables of energies.py, with one section's sound power changed. */
class Trials {
  constructor(tables) {
    Object.assign(this, tables);
    [this.firstGroup, this.firstFloor, this.firstReceiver, this.firstShare] = [
      "buildings",
      "groups",
      "floors",
      "receivers",
    ].map((name) => offsets(tables[name].size));
    this.energy = { day: this.shares.energy_day, night: this.shares.energy_night };
    this.residual = { day: this.groups.residual_day, night: this.groups.residual_night };
    this.limit = { day: this.groups.limit_day, night: this.groups.limit_night };
  }

  hears(building, sectionId) {
    const first = (row) => this.firstShare[this.firstReceiver[this.firstFloor[this.firstGroup[row]]]];
    for (let share = first(building), end = first(building + 1); share < end; share++) {
      if (this.shares.section_id[share] === sectionId) return true;
    }
    return false;
  }

  /** The level of a floor's loudest receiver, in tenths of a dB. */
  level(group, floor, period, sectionId, factor) {
    const energies = this.energy[period];
    let loudest = 0;
    for (let receiver = this.firstReceiver[floor]; receiver < this.firstReceiver[floor + 1]; receiver++) {
      let sum = 0;
      for (let share = this.firstShare[receiver]; share < this.firstShare[receiver + 1]; share++) {
        sum += energies[share] * (this.shares.section_id[share] === sectionId ? factor : 1);
      }
      loudest = Math.max(loudest, sum);
    }
    // As in the engine, silence is 0 dB.
    const level = 10 * Math.log10(Math.max(loudest + this.residual[period][group], 1));
    return Math.floor((level + (atlas.half_up - 0.5)) * 10);
  }

  /** The present state with a section's sound power changed by `change[period]` dB. */
  state(name, section, change) {
    const state = { ...structuredClone(atlas.states[0]), name, range: null, floors: {} };
    const sectionId = layers.sections.rows.section_id[section];
    for (const period of PERIODS) {
      state.floors[`level_${period}`] = Int32Array.from(this.floors[`level_${period}`]);
      const roadside = state.sections[`roadside_${period}`];
      if (known(roadside[section])) roadside[section] += Math.round(10 * change[period]);
    }
    if (this.heard !== sectionId) {
      this.heard = sectionId;
      this.hearers = [...this.buildings.size.keys()].filter((building) => this.hears(building, sectionId));
    }
    const factors = { day: 10 ** (change.day / 10), night: 10 ** (change.night / 10) };
    for (const building of this.hearers) this.judge(state, building, sectionId, factors);
    return state;
  }

  judge(state, building, sectionId, factors) {
    const loudest = { day: atlas.no_level, night: atlas.no_level };
    let worst = PASS;
    for (let group = this.firstGroup[building]; group < this.firstGroup[building + 1]; group++) {
      let verdict = PASS;
      for (const period of PERIODS) {
        const levels = period === "day" ? state.floors.level_day : state.floors.level_night;
        for (let floor = this.firstFloor[group]; floor < this.firstFloor[group + 1]; floor++) {
          if (!known(levels[floor])) continue;
          levels[floor] = this.level(group, floor, period, sectionId, factors[period]);
          loudest[period] = Math.max(loudest[period], levels[floor]);
          if (rounded(levels[floor]) > this.limit[period][group] / 10) verdict |= FAILS_IN[period];
        }
      }
      if (this.groups.verdict[group] >= NOT_EVALUATED || !this.groups.dwellings[group]) continue;
      worst |= verdict;
      if (verdict !== this.groups.verdict[group]) this.move(state, building, group, verdict);
    }
    for (const period of PERIODS) state.buildings[`laeq_${period}`][building] = loudest[period];
    if (state.buildings.verdict[building] < NOT_EVALUATED) state.buildings.verdict[building] = worst;
  }

  /** Counts a group's dwellings under a new verdict, wherever they are counted. */
  move(state, building, group, verdict) {
    const { groups } = this;
    const places = [
      [state.buildings, building],
      [state.units, rowOfUnit.get(groups.unit_id[group])],
      [state.sections, rowOfSection.get(groups.section_id[group])],
    ];
    for (const [counted, sign] of [
      [groups.verdict[group], -1],
      [verdict, 1],
    ]) {
      state.totals[groups.space[group]][counted] += sign * groups.dwellings[group];
      for (const [table, row] of places) {
        if (row !== undefined) table[COUNTS[counted]][row] += sign * groups.dwellings[group];
      }
    }
  }
}

/** Packing narrows each array to its values, and a trial's may be larger. */
function widen(state) {
  for (const table of [state.buildings, state.units, state.sections]) {
    for (const name of Object.keys(table)) table[name] = Int32Array.from(table[name]);
  }
}

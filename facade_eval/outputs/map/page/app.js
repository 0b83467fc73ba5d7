// Puts the page together, and turns what the user does into changes of `view`.

const REACH = 8; // pixels within which a click picks a line or a small shape
const EDGE = 30; // pixels around what is zoomed to
const MANY_BUILDINGS = 8000; // past this, the whole area opens as sections, since buildings would be dots

let map, drawing, baseMap, trials, popup;
let parts = [];

function choose(changes) {
  Object.assign(view, changes);
  if (!isOffered("theme", view.theme)) view.theme = "verdict";
  if (!isOffered("period", view.period)) view.period = view.theme === "level" ? "day" : "both";
  if (view.overlays.base_map) baseMap.addTo(map);
  else baseMap.remove();
  for (const part of parts) part.update?.();
  if (popup?.isOpen()) popup.update();
  drawing.redrawSoon();
}

/** `trial` is { name, day, night }, the picked section's change in dB; null is the present state. */
function tryChange(trial) {
  const name =
    trial && say("map.trial_name", { id: layers.sections.rows.section_id[view.section], change: trial.name });
  choose({ trial, state: trial ? trials.state(name, view.section, trial) : atlas.states[0] });
}

function zoomTo(bounds) {
  if (!bounds.isValid()) return;
  // Clear of the legend, if that costs none of the scale.
  const beside = document.getElementById("legend").offsetWidth;
  const zoomWith = (width) => map.getBoundsZoom(bounds, false, L.point(2 * EDGE + width, 2 * EDGE));
  const right = EDGE + (zoomWith(0) === zoomWith(beside) ? beside : 0);
  map.fitBounds(bounds, {
    paddingTopLeft: [EDGE, EDGE],
    paddingBottomRight: [right, EDGE],
    maxZoom: 19,
    animate: false,
  });
}

/** The bounds of some sections, with their buildings. */
function extentOf(sections) {
  const ids = new Set(sections.map((row) => layers.sections.rows.section_id[row]));
  const owners = layers.buildings.rows.section_id;
  return layers.sections
    .bounds(sections)
    .extend(layers.buildings.bounds([...owners.keys()].filter((row) => ids.has(owners[row]))));
}

const zoomToAll = () => zoomTo(extentOf(listedSections()));

function pickSection(row, zoom = true) {
  if (view.trial && row !== view.section) tryChange(null);
  choose({ section: row });
  if (row < 0) return;
  if (zoom) {
    map.closePopup();
    zoomTo(extentOf([row]));
  }
  document.getElementById("picked").scrollIntoView({ block: "nearest" });
}

function openPopup(place, content, building = -1) {
  map.closePopup();
  const size = map.getSize();
  const roomy = size.x > 760; // enough to keep clear of the controls and the legend
  const options = {
    maxWidth: Math.min(440, size.x - 40),
    maxHeight: Math.max(120, size.y * 0.8 - 60),
    autoPanPaddingTopLeft: [roomy ? 54 : 6, 6],
    autoPanPaddingBottomRight: [roomy ? 266 : 6, 6],
  };
  popup = L.popup(options)
    .setLatLng(place)
    .setContent(() => el("div", {}, content()));
  popup.on("remove", () => choose({ building: -1 }));
  choose({ building });
  popup.openOn(map);
}

function goToBuilding(row) {
  if (view.theme === "sections") choose({ theme: "verdict" });
  const bounds = layers.buildings.bounds([row]);
  zoomTo(bounds);
  openPopup(bounds.getCenter(), () => buildingPopup(row), row);
}

function onMapClick({ latlng, layerPoint }) {
  const { buildings, units, sections, points } = layers;
  const point = fromLatLng(latlng);
  const reach = fromLatLng(map.layerPointToLatLng(layerPoint.add([REACH, 0]))).x - point.x;
  const marks =
    points && view.overlays.points
      ? points.within(point.x - reach, point.y - reach, point.x + reach, point.y + reach)
      : [];
  const away = (row) => Math.hypot(points.x[row] - point.x, points.y[row] - point.y);
  const [mark] = marks.sort((a, b) => away(a) - away(b));
  if (mark !== undefined) return openPopup(latlng, () => pointPopup(mark));

  const bySection = view.theme === "sections";
  let building = bySection ? -1 : buildings.containing(point, isShown);
  const section = building < 0 ? sections.nearest(point, reach) : -1;
  if (section >= 0) return pickSection(section, false);
  if (!bySection && building < 0) building = buildings.nearest(point, reach, isShown);
  if (building >= 0) return openPopup(latlng, () => buildingPopup(building), building);
  const unit = bySection ? units.containing(point) : -1;
  if (unit >= 0) openPopup(latlng, () => unitPopup(unit));
}

function addControl(position, node) {
  L.DomEvent.disableClickPropagation(node).disableScrollPropagation(node);
  Object.assign(L.control({ position }), { onAdd: () => node }).addTo(map);
}

function addMapControls(key) {
  L.control.zoom({ zoomInTitle: say("map.zoom_in"), zoomOutTitle: say("map.zoom_out") }).addTo(map);
  const title = say("map.zoom_all");
  addControl(
    "topleft",
    button({ class: "zoom-all on-screen", title, "aria-label": title, onclick: zoomToAll }, el("span")),
  );
  addControl("topright", el("div", { class: "north", "aria-hidden": "true" }, "N"));
  addControl("bottomright", key);
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);

  const attribution = el(
    "a",
    { href: atlas.tiles.credit, target: "_blank" },
    say("map.base_map_credit"),
  ).outerHTML;
  baseMap = L.tileLayer(atlas.tiles.url, { attribution, maxNativeZoom: 18, maxZoom: 22, opacity: 0.7 });
  const failed = (yes) => () => (document.getElementById("tiles-failed").hidden = !yes);
  baseMap.on({ tileerror: failed(true), tileload: failed(false), remove: failed(false) });
}

/** Paper has another shape than the screen, so the same area is fitted to it and drawn finer. */
function preparePrinting(key) {
  let screen = null;
  function lay(printing, place) {
    document.documentElement.classList.toggle("printing", printing);
    drawing.sharpness = printing ? 3 : 0;
    map.invalidateSize({ pan: false });
    place();
    drawing.redraw();
  }
  addEventListener("beforeprint", () => {
    if (screen) return;
    screen = {
      bounds: map.getBounds(),
      centre: map.getCenter(),
      zoom: map.getZoom(),
      open: key.open,
      holder: key.parentNode,
    };
    key.open = true;
    document.getElementById("totals").before(key);
    lay(true, () => map.fitBounds(screen.bounds, { animate: false }));
  });
  addEventListener("afterprint", () => {
    if (!screen) return;
    key.open = screen.open;
    screen.holder.prepend(key);
    lay(false, () => map.setView(screen.centre, screen.zoom, { animate: false }));
    screen = null;
  });
}

function build() {
  readLayers();
  widen(atlas.states[0]);
  trials = atlas.energies && new Trials(atlas.energies);
  const compared = !trials;
  view.state = atlas.states[compared ? 1 : 0];
  view.theme = isIndex()
    ? "sections"
    : compared
      ? "change"
      : layers.buildings.count > MANY_BUILDINGS
        ? "sections"
        : "verdict";

  const themes = Object.keys(THEMES).map((name) => [name, say(`map.theme_${name}`)]);
  const periods = [["both", say("map.both")], ...PERIODS.map((period) => [period, say(`period.${period}`)])];
  const [search, key, list] = [searchForm(), legend(), sectionList()];
  const upper = [
    heading(),
    atlas.book && pageLinks(),
    search,
    !isIndex() && choices("theme", say("map.theme"), themes),
    choices("period", say("column.period"), periods),
    stateChoice(),
    overlayChoices(),
    sectionCard(),
    totalsTable(),
    footnotes(),
  ].filter(Boolean);
  parts = [...upper, list, key];
  map.getContainer().after(
    el(
      "aside",
      {},
      el(
        "div",
        { class: "upper" },
        upper.map((part) => part.node),
      ),
      list.node,
    ),
  );

  addMapControls(key.node);
  preparePrinting(key.node);
  key.update();
  map.invalidateSize({ pan: false });
  zoomToAll();
  // Under the layers that a Python user may add to the folium map.
  map.createPane("drawing").style.zIndex = 350;
  drawing = new Drawing().addTo(map);
  map.on("click", onMapClick);
  map.on("popupopen popupclose", ({ type }) =>
    map.getContainer().classList.toggle("with-popup", type === "popupopen"),
  );
  choose({});

  const wish = new URLSearchParams(location.hash.slice(1));
  if (rowOfSection.has(wish.get("section"))) pickSection(rowOfSection.get(wish.get("section")));
  if (wish.has("building")) {
    // Else going back to the index would lead straight here again.
    if (isIndex()) history.replaceState(null, "", location.pathname);
    search.search(wish.get("building"));
  }
}

/** Returns the Leaflet map at once, for folium's other layers, and fills it when the data is unpacked. */
function start(elementId) {
  const waiting = document.getElementById("waiting");
  document.documentElement.lang = waiting.lang;
  map = L.map(elementId, {
    center: [36, 138],
    zoom: 5,
    zoomControl: false,
    zoomSnap: 0.25,
    minZoom: 4,
    maxZoom: 21,
  });
  map.attributionControl.setPrefix("Leaflet");
  unpack(document.getElementById("atlas").textContent).then((content) => {
    atlas = content;
    build();
    waiting.remove();
  });
  return map;
}

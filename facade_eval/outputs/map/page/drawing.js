// Draws every layer on one canvas. L.Renderer keeps it in place while the map pans and zooms.

const INK = "#1c2430";
const NEAR_LINE = { colour: "#1c2430", dash: [5, 3] };
const BARRIER_COLOUR = "#009E73";
const PICKED_COLOUR = "#00d0d8";
const PADDING = 0.1; // the canvas reaches this share of the view past each side of it
const CANVAS_FONT = '600 11px "BIZ UDPGothic", "Hiragino Sans", Meiryo, "Noto Sans CJK JP", sans-serif';

/** One frame: a canvas context, and the way from the layers' units to its pixels. */
class Painter {
  constructor(context, northWest, southEast, size) {
    Object.assign(this, { context, size, west: northWest.x, north: northWest.y });
    this.window = [northWest.x, southEast.y, southEast.x, northWest.y];
    this.margin = size.multiplyBy(PADDING / (1 + 2 * PADDING));
    this.scale = size.x / (southEast.x - northWest.x);
    const latitude = toLatLng(northWest.x, northWest.y).lat;
    this.metre = this.scale / atlas.step / Math.cos((latitude * Math.PI) / 180); // in pixels
    context.lineJoin = context.lineCap = "round";
  }

  visible(layer) {
    return layer ? layer.within(...this.window) : [];
  }

  pixel(x, y) {
    return [(x - this.west) * this.scale, (this.north - y) * this.scale];
  }

  inView(x, y) {
    return Math.min(x, this.size.x - x) > this.margin.x && Math.min(y, this.size.y - y) > this.margin.y;
  }

  dot(x, y, radius, colour) {
    const { context } = this;
    Object.assign(context, { fillStyle: colour, strokeStyle: INK, lineWidth: 1 });
    context.beginPath();
    context.arc(...this.pixel(x, y), radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }

  trace(layer, row) {
    const { context, west, north, scale } = this;
    const { x, y, firstPath, firstPoint } = layer;
    context.beginPath();
    for (let path = firstPath[row]; path < firstPath[row + 1]; path++) {
      let i = firstPoint[path];
      context.moveTo((x[i] - west) * scale, (north - y[i]) * scale);
      while (++i < firstPoint[path + 1]) context.lineTo((x[i] - west) * scale, (north - y[i]) * scale);
    }
  }

  stroke(layer, rows, colour, width, dash = []) {
    Object.assign(this.context, {
      strokeStyle: colour,
      lineWidth: width,
      lineCap: dash.length ? "butt" : "round",
    });
    this.context.setLineDash(dash);
    for (const row of rows) {
      this.trace(layer, row);
      this.context.stroke();
    }
    this.context.setLineDash([]);
  }

  /** Fills rows colour by colour, in `order` if there is one. */
  fill(layer, rows, colourOf, { order = [], opacity = 1 } = {}) {
    const { context, scale } = this;
    const byColour = new Map(order.map((colour) => [colour, []]));
    for (const row of rows) {
      const colour = colourOf(row);
      if (!byColour.has(colour)) byColour.set(colour, []);
      byColour.get(colour).push(row);
    }
    context.globalAlpha = opacity;
    for (const [colour, alike] of byColour) {
      context.fillStyle = colour;
      for (const row of alike) {
        const box = layer.boxes,
          i = 4 * row;
        const width = (box[i + 2] - box[i]) * scale,
          height = (box[i + 3] - box[i + 1]) * scale;
        if (width < 3 && height < 3) {
          // Too small to show a shape, and a rectangle is far quicker.
          context.fillRect(
            (box[i] - this.west) * scale,
            (this.north - box[i + 3]) * scale,
            Math.max(width, 1),
            Math.max(height, 1),
          );
        } else {
          this.trace(layer, row);
          context.fill("evenodd");
        }
      }
    }
    context.globalAlpha = 1;
  }

  /** Writes each [text, x, y] that is wholly in view and doesn't run into an earlier one. */
  write(labels) {
    const { context } = this;
    Object.assign(context, {
      font: CANVAS_FONT,
      textAlign: "center",
      textBaseline: "middle",
      lineWidth: 3.5,
    });
    Object.assign(context, { strokeStyle: "#fff", fillStyle: INK });
    const taken = [];
    for (const [text, x, y] of labels) {
      const half = context.measureText(text).width / 2 + 8;
      if (!this.inView(x - half, y) || !this.inView(x + half, y)) continue;
      if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 22))
        continue;
      taken.push({ x, y, half });
      context.strokeText(text, x, y);
      context.fillText(text, x, y);
    }
  }
}

function paintAreas(painter) {
  const { buildings, units, contours } = layers;
  if (view.overlays.contours && contours) {
    const bands = painter.visible(contours).filter((row) => contours.rows.period[row] === levelPeriod());
    painter.fill(contours, bands, bandColour, { opacity: 0.55 });
  }
  const close = painter.metre > 0.35;
  const areas = painter.metre > 0.12 ? painter.visible(units) : []; // further out they are specks
  if (view.theme === "sections") {
    painter.fill(units, areas, (row) => ratioColour(view.state.units, row), { opacity: 0.85 });
  } else if (!view.overlays.contours && !view.overlays.base_map) {
    painter.fill(units, areas, () => "#fff");
  }
  if (painter.metre > 0.1)
    painter.stroke(
      layers.streets,
      painter.visible(layers.streets),
      "#cfd3d8",
      Math.max(0.6, 2 * painter.metre),
    );
  if (close) painter.stroke(units, areas, view.theme === "sections" ? "#6b7280" : "#d5d9de", 0.6);

  const theme = THEMES[view.theme];
  const shown = theme.colour || close ? painter.visible(buildings).filter(isShown) : [];
  if (theme.colour) painter.fill(buildings, shown, theme.colour, { order: theme.order() });
  if (close)
    painter.stroke(
      buildings,
      shown,
      theme.colour ? "#1c243099" : "#1c243055",
      painter.metre > 1 ? 0.7 : 0.35,
    );
}

function paintRoads(painter) {
  const { sections, near_line: nearLine, barriers } = layers;
  const rows = painter.visible(sections);
  const byRatio = view.theme === "sections";
  const width = Math.min(Math.max((byRatio ? 9 : 5) * painter.metre, byRatio ? 3.5 : 0.6), 12);
  if (view.section >= 0) painter.stroke(sections, [view.section], PICKED_COLOUR, width + 8);
  painter.stroke(sections, rows, byRatio ? INK : "#7b8490", byRatio ? width + 1.5 : width);
  // Where roads are stacked, the one with more dwellings shows.
  const dwellings = (row) => evaluated(countsOf(view.state.sections, row));
  if (byRatio)
    for (const row of rows.sort((a, b) => dwellings(a) - dwellings(b)))
      painter.stroke(sections, [row], ratioColour(view.state.sections, row), width);
  for (const row of painter.metre > 0.2 ? rows : []) {
    for (const end of sections.ends(row))
      painter.dot(sections.x[end], sections.y[end], Math.max(width / 2, 2.5), INK);
  }
  if (view.overlays.near_line && painter.metre > 0.2) {
    painter.stroke(
      nearLine,
      painter.visible(nearLine),
      NEAR_LINE.colour,
      painter.metre > 1 ? 1.2 : 0.7,
      NEAR_LINE.dash,
    );
  }
  painter.stroke(
    barriers,
    painter.visible(barriers),
    BARRIER_COLOUR,
    Math.min(Math.max(1, 2 * painter.metre), 3),
  );
}

/** A section's name goes at the middle of the part of it that is in view. */
function sectionLabels(painter) {
  const { sections } = layers;
  const labels = [];
  for (const row of painter.visible(sections)) {
    const spots = [];
    let carried = 0;
    sections.edges(row, (x0, y0, x1, y1) => {
      const length = Math.hypot(x1 - x0, y1 - y0) * painter.scale;
      for (; carried < length; carried += 10) {
        const [x, y] = painter.pixel(
          x0 + ((x1 - x0) * carried) / length,
          y0 + ((y1 - y0) * carried) / length,
        );
        if (painter.inView(x, y)) spots.push([x, y]);
      }
      carried -= length;
    });
    if (spots.length < 5) continue;
    const name = spots.length > 12 ? sectionName(row) : sections.rows.section_id[row];
    labels.push({
      rank: row === view.section ? Infinity : spots.length,
      label: [shortened(name), ...spots[spots.length >> 1]],
    });
  }
  return labels.sort((a, b) => b.rank - a.rank).map(({ label }) => label);
}

const shortened = (text) => ([...text].length > 24 ? `${[...text].slice(0, 23).join("")}…` : text);

function paintMarks(painter) {
  const { points, buildings } = layers;
  for (const row of view.overlays.points ? painter.visible(points) : []) {
    const colour = classColour(atlas.levels, rounded(points.rows[`laeq_${levelPeriod()}`][row]));
    painter.dot(points.x[row], points.y[row], painter.metre > 1 ? 4.5 : 2.5, colour);
  }
  if (view.building >= 0) painter.stroke(buildings, [view.building], PICKED_COLOUR, 3.5);
  if (view.overlays.labels) painter.write(sectionLabels(painter));
}

const Drawing = L.Renderer.extend({
  options: { padding: PADDING, pane: "drawing" },
  sharpness: 0, // canvas pixels to a CSS pixel, where it must exceed the screen's

  _initContainer() {
    this._container = el("canvas");
  },

  _destroyContainer() {
    this._container.remove();
  },

  _update() {
    const map = this._map;
    if (map._animatingZoom && this._bounds) return;
    L.Renderer.prototype._update.call(this);
    const canvas = this._container,
      size = this._bounds.getSize();
    const ratio = Math.max(this.sharpness, devicePixelRatio);
    L.DomUtil.setPosition(canvas, this._bounds.min);
    Object.assign(canvas, { width: Math.round(ratio * size.x), height: Math.round(ratio * size.y) });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    if (!size.x || !size.y) return;
    const context = canvas.getContext("2d");
    context.scale(ratio, ratio);
    const corners = [this._bounds.min, this._bounds.max].map((corner) =>
      fromLatLng(map.layerPointToLatLng(corner)),
    );
    const painter = new Painter(context, ...corners, size);
    for (const paint of [paintAreas, paintRoads, paintMarks]) paint(painter);
  },

  // Leaflet's would then shift the canvas by part of a pixel, which blurs it.
  _reset() {
    this._update();
  },

  redraw() {
    if (!this._map._animatingZoom) this._update();
  },

  /** Once for all the changes before the next frame. */
  redrawSoon() {
    cancelAnimationFrame(this._frame);
    this._frame = requestAnimationFrame(() => this.redraw());
  },
});

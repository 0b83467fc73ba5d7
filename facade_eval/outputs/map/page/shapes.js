// A layer's geometry in flat arrays, in the units of shapes.py. A city has too many shapes for a Leaflet object each.

const toLatLng = (x, y) => L.CRS.EPSG3857.unproject(L.point(x * atlas.step, y * atlas.step));
const fromLatLng = (place) => L.CRS.EPSG3857.project(place).divideBy(atlas.step);

function added(zigzags) {
  const values = new Int32Array(zigzags.length);
  for (let i = 0, sum = 0; i < values.length; i++) values[i] = sum += (zigzags[i] >>> 1) ^ -(zigzags[i] & 1);
  return values;
}

class Layer {
  constructor({ rows, shapes }) {
    this.rows = rows;
    this.count = shapes.paths.length;
    this.firstPath = offsets(shapes.paths);
    this.firstPoint = offsets(shapes.points);
    const x = (this.x = added(shapes.dx));
    const y = (this.y = added(shapes.dy));
    this.boxes = new Float64Array(4 * this.count);
    for (let row = 0; row < this.count; row++) {
      let west = Infinity,
        south = Infinity,
        east = -Infinity,
        north = -Infinity;
      const end = this.firstPoint[this.firstPath[row + 1]];
      for (let i = this.firstPoint[this.firstPath[row]]; i < end; i++) {
        west = Math.min(west, x[i]);
        east = Math.max(east, x[i]);
        south = Math.min(south, y[i]);
        north = Math.max(north, y[i]);
      }
      this.boxes.set([west, south, east, north], 4 * row);
    }
  }

  /** The rows whose boxes reach into this one. */
  within(west, south, east, north) {
    const rows = [],
      box = this.boxes;
    for (let row = 0, i = 0; row < this.count; row++, i += 4) {
      if (box[i] <= east && box[i + 2] >= west && box[i + 1] <= north && box[i + 3] >= south) rows.push(row);
    }
    return rows;
  }

  bounds(rows) {
    const [west, south, east, north] = [Math.min, Math.min, Math.max, Math.max].map((outermost, side) =>
      rows.reduce(
        (found, row) => outermost(found, this.boxes[4 * row + side]),
        side < 2 ? Infinity : -Infinity,
      ),
    );
    return L.latLngBounds(west <= east ? [toLatLng(west, south), toLatLng(east, north)] : []);
  }

  /** Calls `visit(x0, y0, x1, y1)` for each edge of a row. */
  edges(row, visit) {
    for (let path = this.firstPath[row]; path < this.firstPath[row + 1]; path++) {
      for (let i = this.firstPoint[path] + 1; i < this.firstPoint[path + 1]; i++) {
        visit(this.x[i - 1], this.y[i - 1], this.x[i], this.y[i]);
      }
    }
  }

  /** The points where a row's lines end and no other of them goes on. */
  ends(row) {
    const loose = new Map();
    for (let path = this.firstPath[row]; path < this.firstPath[row + 1]; path++) {
      for (const point of [this.firstPoint[path], this.firstPoint[path + 1] - 1]) {
        const place = `${this.x[point]} ${this.y[point]}`;
        loose.set(place, loose.has(place) ? -1 : point);
      }
    }
    return [...loose.values()].filter((point) => point >= 0);
  }

  /** The last polygon that holds a point, or -1. */
  containing({ x, y }, wanted = () => true) {
    const holds = (row) => {
      let inside = false;
      this.edges(row, (x0, y0, x1, y1) => {
        if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
      });
      return inside;
    };
    return (
      this.within(x, y, x, y)
        .filter((row) => wanted(row) && holds(row))
        .pop() ?? -1
    );
  }

  /** The row whose line or outline is nearest to a point and within `reach` of it, or -1. */
  nearest(point, reach, wanted = () => true) {
    let found = -1;
    for (const row of this.within(point.x - reach, point.y - reach, point.x + reach, point.y + reach)) {
      if (!wanted(row)) continue;
      this.edges(row, (x0, y0, x1, y1) => {
        const distance = L.LineUtil.pointToSegmentDistance(point, L.point(x0, y0), L.point(x1, y1));
        if (distance < reach) [found, reach] = [row, distance];
      });
    }
    return found;
  }
}

const layers = {};
const rowOfSection = new Map();
const rowOfUnit = new Map();

function readLayers() {
  for (const [name, layer] of Object.entries(atlas.layers)) layers[name] = new Layer(layer);
  layers.sections.rows.section_id.forEach((id, row) => rowOfSection.set(id, row));
  layers.units.rows.unit_id.forEach((id, row) => rowOfUnit.set(id, row));
}

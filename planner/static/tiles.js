// Web Mercator tiles, placed on the flat map whose unit is a kilometre.

const KILOMETRES = (6371.0088 * Math.PI) / 180;
const ACROSS = 3;
const radians = (degrees) => (degrees * Math.PI) / 180;

export function tilesFor(server, [north, east], xRange, yRange) {
  const width = KILOMETRES * Math.cos(radians(north));
  const span = Math.max(xRange[1] - xRange[0], yRange[1] - yRange[0]);
  const zoom = Math.max(0, Math.min(18, Math.round(Math.log2((ACROSS * 360 * width) / span))));
  const count = 2 ** zoom;
  const within = (index) => Math.max(0, Math.min(count - 1, Math.floor(index)));
  const column = (x) => within(((east + x / width + 180) / 360) * count);
  const row = (y) => within(((1 - Math.asinh(Math.tan(radians(north + y / KILOMETRES))) / Math.PI) / 2) * count);
  const left = (index) => ((index / count) * 360 - 180 - east) * width;
  const top = (index) => (Math.atan(Math.sinh(Math.PI * (1 - (2 * index) / count))) / radians(1) - north) * KILOMETRES;
  const tiles = [];
  for (let x = column(xRange[0]); x <= column(xRange[1]); x++) {
    for (let y = row(yRange[1]); y <= row(yRange[0]); y++) {
      const box = { x: left(x), y: top(y), sizex: left(x + 1) - left(x), sizey: top(y) - top(y + 1) };
      tiles.push({ source: `${server}/${zoom}/${x}/${y}.png`, ...box, xref: "x", yref: "y", sizing: "stretch", layer: "below", opacity: 0.6 });
    }
  }
  return tiles;
}

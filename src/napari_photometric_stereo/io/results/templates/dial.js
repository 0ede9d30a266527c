// The dial: the sky seen from above, with the lamps of the photos and the parts that they miss.

const NEAR_LAMP = 12; // degrees within which a lamp's own photo decides the picture
const FAR_FROM_LAMPS = 35; // degrees beyond which even lamps on all sides say little
const OPEN_SIDE = 210; // degrees round a light with no lamp: it lies outside them all

// Whether a view relights the photos. The others come from the surface, and hold for any light.
function showsPhotos(view) {
  return HAS_PHOTOS && data.lamps.length > 0 && ["colour", "specular"].includes(view);
}

function isUnfounded({ view, light }) {
  return showsPhotos(view) && !isAmongLamps(light);
}

function isAmongLamps([azimuth, elevation]) {
  const axes = [direction(azimuth, elevation), direction(azimuth + 90, 0), direction(azimuth, elevation + 90)];
  const seen = data.lamps.map(([x, y, z]) => axes.map(([u, v, w]) => u * x + v * y + w * z));
  const nearest = degrees(Math.acos(Math.min(Math.max(...seen.map(([cosine]) => cosine)), 1)));
  const bearings = seen.map(([, side, up]) => degrees(Math.atan2(up, side))).sort((a, b) => a - b);
  const gap = Math.max(...bearings.map((bearing, n) => (bearings[n + 1] ?? bearings[0] + 360) - bearing));
  return nearest < NEAR_LAMP || (nearest < FAR_FROM_LAMPS && gap < OPEN_SIDE);
}

function degrees(radians) {
  return (radians * 180) / Math.PI;
}

// The light at a place of the dial, whose centre is overhead and whose rim, at 1, is the horizon.
function lightOnDial(right, up) {
  return [degrees(Math.atan2(up, right)), 90 * (1 - Math.hypot(right, up))];
}

function placeOnDial(element, [azimuth, elevation]) {
  const [x, y] = direction(azimuth, 0).map((along) => 50 * along * (1 - elevation / 90));
  Object.assign(element.style, { left: `${50 + x}%`, top: `${50 - y}%` });
}

function drawDial() {
  for (const [x, y, z] of data.lamps) {
    const spot = Object.assign(document.createElement("div"), { className: "spot" });
    placeOnDial(spot, [degrees(Math.atan2(y, x)), degrees(Math.atan2(z, Math.hypot(x, y)))]);
    byId("lamp").before(spot);
  }
  const pen = byId("unlit").getContext("2d"), side = byId("unlit").width;
  pen.fillStyle = "#e0503c99";
  for (let row = 0; row < side; row++) {
    for (let col = 0; col < side; col++) {
      const light = lightOnDial((2 * col + 1) / side - 1, 1 - (2 * row + 1) / side);
      if (!isAmongLamps(light)) pen.fillRect(col, row, 1, 1);
    }
  }
}

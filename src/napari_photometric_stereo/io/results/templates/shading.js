// The views, pixel by pixel. Plain canvases need no graphics card, so they work on any computer.
// Each shader takes a `Part` of the picture and fills `out` with its RGBA bytes.

const TERMS = Array.from({ length: 9 }, (_, term) => "term" + term);
const SHININESS = 20;
const HAS_PHOTOS = data.scale.length > 0;

function direction(azimuth, elevation) {
  const around = (azimuth * Math.PI) / 180, up = (elevation * Math.PI) / 180;
  return [Math.cos(up) * Math.cos(around), Math.cos(up) * Math.sin(around), Math.sin(up)];
}

function harmonics([u, v, c]) {
  const turn = Math.atan2(v, u), s = Math.sqrt(Math.max(c - c * c, 0)), m = 2 * c - 1;
  const x = s * Math.cos(turn), y = s * Math.sin(turn);
  const terms = [1, x, m, y, y * y - x * x, m * x, 1.5 * m * m - 0.5, m * y, -2 * x * y];
  return [0.5, 6, 1.5, 6, 30, 30, 2.5, 30, 30].map((n, k) => terms[k] * Math.sqrt(n / Math.PI));
}

// The cosine between each normal and a direction; NaN off the surface.
function cosines(slopes, [lx, ly, lz]) {
  const values = new Float32Array(slopes.length / 4), unit = data.reach / 127;
  for (let i = 0, p = 0; i < values.length; i++, p += 4) {
    const x = (slopes[p] - 128) * unit, y = (slopes[p + 1] - 128) * unit;
    const z = Math.sqrt(Math.max(1 - x * x - y * y, 0));
    values[i] = slopes[p + 2] < 128 ? NaN : Math.max(x * lx + y * ly + z * lz, 0);
  }
  return values;
}

// A low, the median and a high value. They come from the whole picture, so zooming keeps the tones.
function spread(values, least) {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  const [low, middle, high] = [0.005, 0.5, 0.995].map((s) => sorted[Math.floor(s * sorted.length)]);
  const more = Math.max(least - (high - low), 0) / 2;
  return [low - more, middle, high + more];
}

function relightPhotos(part, out, light) {
  const weights = harmonics(direction(...light));
  const [a, b, c, d, e, f, g, h, j] = weights.map((weight, k) => 255 * weight * data.scale[k]);
  const base = 255 * weights.reduce((sum, weight, k) => sum + weight * data.bias[k], 0);
  const [A, B, C, D, E, F, G, H, J] = TERMS.map((name) => part.read(name));
  for (let p = 0; p < out.length; p += 4) {
    for (let i = p; i < p + 3; i++) {
      out[i] = base + a * A[i] + b * B[i] + c * C[i] + d * D[i] + e * E[i] + f * F[i] + g * G[i] + h * H[i] + j * J[i];
    }
    out[p + 3] = 255;
  }
}

function relightAlbedo(part, out, light, overview) {
  const towards = direction(...light), [, , high] = spread(cosines(overview, towards), 0.04);
  const shading = cosines(part.read("slopes"), towards), albedo = part.read("albedo");
  const gamma = Float32Array.from({ length: 1025 }, (_, level) => (level / 1024 / high) ** (1 / 2.2));
  for (let i = 0, p = 0; i < shading.length; i++, p += 4) {
    if (Number.isNaN(shading[i])) continue;
    const gain = gamma[Math.round(1024 * Math.min(shading[i], 1))];
    for (let c = p; c < p + 3; c++) out[c] = gain * albedo[c];
    out[p + 3] = 255;
  }
}

const relight = HAS_PHOTOS ? relightPhotos : relightAlbedo;

function rake(part, out, light, overview) {
  const towards = direction(...light), [low, , high] = spread(cosines(overview, towards), 0.04);
  const shading = cosines(part.read("slopes"), towards), gain = 222 / (high - low);
  const shadows = part.readAnew(castShadows(light), data.heights.step / data.step);
  for (let i = 0, p = 0; i < shading.length; i++, p += 4) {
    out[p] = out[p + 1] = out[p + 2] = (25 + (shading[i] - low) * gain) * (1 - shadows[p + 3] / 255);
    out[p + 3] = Number.isNaN(shading[i]) ? 0 : 255;
  }
}

function polish(part, out, light, overview) {
  const [x, y, z] = direction(...light), length = Math.hypot(x, y, z + 1);
  const halfway = [x / length, y / length, (z + 1) / length];
  const [low, , high] = spread(cosines(overview, halfway).map((c) => c ** SHININESS), 1e-4);
  const gloss = Float32Array.from({ length: 4097 }, (_, level) => {
    return 217 * Math.max(((level / 4096) ** SHININESS - low) / (high - low), 0) ** 0.7;
  });
  const facing = cosines(part.read("slopes"), halfway);
  relight(part, out, light, overview);
  for (let i = 0, p = 0; i < facing.length; i++, p += 4) {
    const shine = facing[i] > 0 ? gloss[Math.round(4096 * Math.min(facing[i], 1))] : 0;
    for (let c = p; c < p + 3; c++) out[c] = 0.4 * out[c] + shine;
  }
}

function threeLights(part, out, [azimuth, elevation], overview) {
  const lights = [60, 0, -60].map((turn) => direction(azimuth + turn, elevation));
  const spreads = lights.map((light) => spread(cosines(overview, light), 0.04));
  const gain = (255 * 1.1 * 3) / spreads.reduce((sum, [low, , high]) => sum + high - low, 0);
  const [R, G, B] = lights.map((light) => cosines(part.read("slopes"), light));
  const [red, green, blue] = spreads.map(([, middle]) => middle);
  for (let i = 0, p = 0; i < R.length; i++, p += 4) {
    const r = (R[i] - red) * gain, g = (G[i] - green) * gain, b = (B[i] - blue) * gain;
    const shared = 173 + 0.55 * Math.min(r, g, b);
    out[p] = shared + 0.45 * r;
    out[p + 1] = shared + 0.45 * g;
    out[p + 2] = shared + 0.45 * b;
    out[p + 3] = Number.isNaN(r) ? 0 : 255;
  }
}

const SHADERS = { colour: relight, raking: rake, specular: polish, "multi-light": threeLights };

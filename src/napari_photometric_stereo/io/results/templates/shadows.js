// Cast shadows, by the sweep that `visibility` in core/relighting/shading.py makes.

const SHADOW_DARKNESS = 0.6;
const PENUMBRA = 0.5; // pixels of depth over which a shadow's edge fades

const heights = (() => {
  const { levels, unit } = data.heights, bytes = atob(levels);
  const values = new Float32Array(bytes.length / 2);
  for (let i = 0; i < values.length; i++) {
    const level = bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1);
    values[i] = level === 65535 ? NaN : level * unit;
  }
  return values;
})();

// A canvas of the heights' size, which is the more opaque the deeper the shadow.
function castShadows(light) {
  const { rows, cols } = data.heights, [right, up, rise] = direction(...light);
  const image = new ImageData(cols, rows), pixels = image.data;
  // Lines are walked away from the light, and so is each line.
  const axes = [[cols, 1, right], [rows, cols, -up]].map(([count, stride, towards]) => ({
    count,
    first: towards > 0 ? (count - 1) * stride : 0,
    stride: towards > 0 ? -stride : stride,
    pace: Math.max(Math.abs(towards), 1e-9),
  }));
  const [along, across] = axes.sort((a, b) => b.pace - a.pace);
  const lean = across.pace / along.pace, drop = rise / along.pace;
  const top = new Float32Array(across.count).fill(NaN);
  for (let line = 0; line < along.count; line++) {
    let i = along.first + line * along.stride + across.first, neighbour = NaN;
    for (let k = 0; k < top.length; k++, i += across.stride) {
      const before = top[k], carried = before + (lean * (neighbour - before) || 0) - drop;
      const depth = carried - heights[i];
      neighbour = before;
      top[k] = depth > 0 || Number.isNaN(heights[i]) ? carried : heights[i];
      if (depth > 0) pixels[4 * i + 3] = 255 * SHADOW_DARKNESS * Math.min(depth / PENUMBRA, 1);
    }
  }
  return canvasOf(image);
}
